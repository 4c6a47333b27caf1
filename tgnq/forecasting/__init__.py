"""Forecasts beyond the next period."""

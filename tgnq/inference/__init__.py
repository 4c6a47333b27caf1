"""Covariances, tests, membership averaging and forecasts."""

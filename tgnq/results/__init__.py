"""Labelled results, their tables and their plots."""

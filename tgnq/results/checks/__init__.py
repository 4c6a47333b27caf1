"""The checks of a fit, and their reports."""

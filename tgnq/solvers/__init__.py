"""Quantile regression solvers behind one protocol."""

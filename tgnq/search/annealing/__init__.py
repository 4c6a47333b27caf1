"""The annealed search."""

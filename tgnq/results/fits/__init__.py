"""A fit and its relatives: coefficients, groups, summary, plots, grids and comparisons."""

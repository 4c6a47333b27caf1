"""The values that each option takes, for editors, type checkers and ``get_args``."""

from typing import Literal

Algorithm = Literal["anneal", "vanilla", "enhanced"]
CovType = Literal["nid", "kernel", "iid", "cluster", "driscoll-kraay"]
Criterion = Literal["qic", "holdout", "cv"]
Effort = Literal["default", "fast", "thorough"]
FormulaEngine = Literal["formulaic", "patsy"]
Init = Literal["auto", "random", "kmeans", "laplacian"]
Proposals = Literal["native", "ceoptim"]
Shocks = Literal["independent", "joint"]
Side = Literal["row", "col"]
SolverName = Literal["native", "smoothed", "statsmodels", "quantreg"]
SpreadName = Literal["interval", "std_error"]
StructureName = Literal["general", "additive", "multiplicative", "oneway"]
Tails = Literal["normal", "empirical"]

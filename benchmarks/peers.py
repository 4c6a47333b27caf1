"""Other solvers' CPU time and loss on one quantile regression at several quantiles."""

import shutil
import subprocess
import tempfile
import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import Missing

_R_TIMING = """
arguments <- commandArgs(TRUE)
data <- matrix(readBin(arguments[1], "double", 1e8), ncol = as.integer(arguments[2]))
x <- data[, -1]
y <- data[, 1]
taus <- as.numeric(arguments[-(1:4)])
suppressMessages(library(quantreg))
solve <- function(tau) suppressWarnings(rq.fit(x, y, tau, arguments[3]))$coefficients
if (arguments[3] == "sfn") {
  x <- as.matrix.csr(x)
  room <- list(tmpmax = 1e6, nnzlmax = 1e6, nsubmax = 1e6)
  solve <- function(tau) rq.fit.sfn(x, y, tau, control = room)$coefficients
}
set.seed(1)
seconds <- Inf
for (i in seq_len(as.integer(arguments[4]))) {
  seconds <- min(seconds, sum(system.time(coefs <- sapply(taus, solve))[1:2]))
}
cat(format(c(seconds, coefs), digits = 17))
"""


def fastest(solve, repeats):
    """Return the least CPU time of ``solve()``, and its (K, p) coefficients."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        coefs = solve()
        seconds.append(time.process_time() - start)
    return min(seconds), np.array(coefs)


def quantreg(x, y, taus, method, repeats):
    if shutil.which("Rscript") is None:
        raise Missing("R is not installed")
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder) / "data", Path(folder) / "timing.R"
        np.vstack([y, x.T]).tofile(data)
        script.write_text(_R_TIMING)
        arguments = [script, data, x.shape[1] + 1, method, repeats, *taus]
        done = subprocess.run(["Rscript", *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise Missing(done.stderr.strip())
    seconds, *coefs = map(float, done.stdout.split())
    return seconds, np.reshape(coefs, (len(taus), -1))


def statsmodels(x, y, taus):
    from statsmodels.regression.quantile_regression import QuantReg

    with warnings.catch_warnings(action="ignore"):
        return fastest(lambda: [QuantReg(y, x).fit(tau).params for tau in taus], 1)


def pyfixest(x, y, taus, method):
    """Its public call, which also builds the design and the cheapest standard errors."""
    if find_spec("pyfixest") is None:
        raise Missing("pyfixest is not installed")
    import pyfixest

    frame = pd.DataFrame(x).add_prefix("x")
    formula, frame = "y ~ 0 + " + " + ".join(frame), frame.assign(y=y)

    def solve():
        options = {"method": method, "vcov": "iid", "seed": 0}
        return [pyfixest.quantreg(formula, frame, quantile=tau, **options).coef() for tau in taus]

    with warnings.catch_warnings(action="ignore"):
        return fastest(solve, 2)

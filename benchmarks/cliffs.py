"""Look for cliffs: the CPU time of each step when N, T, the degree or the levels double."""

import warnings

import numpy as np
from measuring import measured
from studies import main

from tgnq import TGNQWarning, simulate

BASE = {"N": 100, "T": 100, "degree": 12, "levels": 2}
DOUBLINGS = 2


def seconds(N, T, degree, levels):
    sample = simulate.panel(G=2, N=N, T=T, network=simulate.block_network(N, mean_degree=degree))
    model = sample.model(taus=np.arange(1, levels + 1) / (levels + 1))
    fit, one = measured(model.fit, 2, 2, effort="fast", n_jobs=1), {"n_jobs": 1}
    res, future = fit.result, {"x1": 0.0, "x2": 0.0}
    steps = {
        "averaged": lambda: res.averaged(draws=20, **one).conf_int(),
        "diagnose": lambda: res.diagnose(permutations=19, **one),
        "cv": lambda: model.select(2, [1, 2], criterion="cv", effort="fast", **one),
        "forecast": lambda: res.forecast(10, future),
        "connectedness": lambda: res.connectedness(**one),
    }
    return {"fit": fit.cpu} | {name: measured(step).cpu for name, step in steps.items()}


def ratios(_):
    """Yield each step's time over that at half the size. Linear growth gives 2."""
    warnings.simplefilter("ignore", TGNQWarning)
    seconds(**BASE)  # compiles
    base = seconds(**BASE)
    for name, size in BASE.items():
        before = base
        for doubled in size * 2 ** np.arange(1, DOUBLINGS + 1):
            now = seconds(**BASE | {name: int(doubled)})
            yield {"doubled": name, "to": doubled} | {k: round(now[k] / before[k], 1) for k in now}
            before = now


if __name__ == "__main__":
    main("cliffs", __doc__, {"ratios": ratios})

"""Models fitted at given groups, where no search can move the answer."""

import numpy as np

import tgnq
from tests.release import records

FORMULA = "y ~ lag(y) + net(W) + x1"
TAUS = (0.31, 0.53, 0.77)  # no count of cells times these is whole, so solutions are unique
COV_TYPES = ("nid", "kernel", "iid", "cluster", "driscoll-kraay")
STRUCTURES = ("general", "additive", "multiplicative", "oneway")
CASES = {
    f"{name}{effects}{', missing cells' * gaps}": (formula + effects, structure, gaps)
    for name, formula, structure in [
        *((structure, FORMULA, structure) for structure in STRUCTURES),
        ("no network", "y ~ lag(y) + x1", "general"),
    ]
    for effects in ("", " + fe(node)")
    for gaps in (False, True)
}


def numbers(case):
    formula, structure, gaps = CASES[case]
    data, has_network = records.panel(), "net(" in formula
    truth = data.groupby("node").first()
    if gaps:
        data.loc[[5, 50, 51, 207], "y"] = np.nan
        data.loc[[130, 333], "x1"] = np.nan
        data = data.drop([20, 290])
    groups = {"row_groups": truth["row_group"]}
    if has_network and structure != "oneway":
        groups["col_groups"] = truth["col_group"]
    model = tgnq.TGNQ.from_formula(
        formula,
        data[data["time"] < 45],
        networks=records.networks() if has_network else None,
        taus=TAUS,
        structure=structure,
    )
    results = model.fit(**groups)
    wald, corrected = results.wald_test("x1[g=1] = x1[g=2]"), results.jackknife().tidy()
    found = {
        **records.of_tables(results),
        **{cov: results.with_cov(cov).tidy()["std_error"] for cov in COV_TYPES},
        **records.of_quantiles("predictions", results.predict(data[data["time"] >= 44])),
        **records.of_quantiles("forecast", results.forecast(3, {"x1": 0.5}, paths=50, seed=1)),
        "fitted": results.fittedvalues.mean(["node", "time"]),
        "wald": [wald.statistic, wald.df, wald.p_value],
        "jackknife": corrected[["estimate", "std_error"]],
    }
    if "fe(" in formula:
        found["fixed effects"] = results.fixed_effects
    if has_network:
        spillovers = results.spillovers().sel(tau=TAUS[1])
        found |= {f"spillovers {name}": values for name, values in spillovers.items()}
    return found

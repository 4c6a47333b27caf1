# %% [markdown]
# # The simulations
#
# This page sets our results for the paper's Tables 1–4 beside the published ones. The study is one
# resumable command, at any number of replications:
#
# ```console
# $ python benchmarks/simulations.py --replications 100 --large-replications 25
# ```
#
# It writes every figure, at every τ, to `benchmarks/results/`, which this page reads. The paper used
# 500 replications. Each of our designs has its own draw of the network and the groups, so small
# differences can exceed the Monte Carlo error.

# %%
import pandas as pd

DESIGN = ["G", "N", "T"]


def read(name):
    table = pd.read_csv(f"../benchmarks/results/simulation_{name}.csv", dtype={"scenario": str})
    counts = table.groupby("N")["replications"].agg(lambda c: "/".join(map(str, sorted(set(c)))))
    sizes = ", ".join(f"{count} at N = {N}" for N, count in counts.items())
    print(f"Our replications: {sizes}. Failed: {table['failed'].max()}.\n")
    return table


def show(table, rows, columns, digits=1):
    """Print "ours ± Monte Carlo error (published)" at the median, or over all five levels."""
    table = table[table["tau"].isna() | (table["tau"] == 0.5)]
    text = f"{{:.{digits}f}}".format
    published = table["published"].map(lambda value: "" if pd.isna(value) else f" ({text(value)})")
    cells = table["value"].map(text) + " ± " + table["mc_error"].map(text) + published
    wide = table.assign(cell=cells).pivot(index=rows, columns=columns, values="cell")
    print(wide.to_string(na_rep=""), end="\n\n")


# %% [markdown]
# Cells read *ours ± Monte Carlo error (published)*. RMSEs are times 100, and rates in per cent.
#
# ## Table 1: the true numbers of groups
#
# Scenario 1 on the block network, at τ = 0.5. The oracle knows the groups. A coverage error is the
# mean distance of coverage from 95 %; with 100 replications noise alone makes it about 1.7, and with
# 25 about 3.5.

# %%
table = read("table1")
for metrics in (
    ["rmse_theta", "rmse_nu", "rmse_gamma"],
    ["coverage_error_theta", "coverage_error_nu", "coverage_error_gamma"],
    ["row_error", "col_error"],
):
    show(table[table["metric"].isin(metrics)], [*DESIGN, "estimator"], "metric")

# %% [markdown]
# TABLE1
#
# ## Table 2: the working model
#
# The data are additive, so the multiplicative model is wrong. At τ = 0.5.

# %%
table = read("table2")
show(
    table[table["metric"].isin(["rmse_theta", "row_error", "col_error"])],
    ["metric", *DESIGN],
    "estimator",
)

# %% [markdown]
# TABLE2
#
# ## Table 3: wrong numbers of groups, and QIC
#
# The truth is G = H = 3, and QIC chooses among 2 to 4 on each side. Errors are means over τ.

# %%
table = read("table3")
show(table.query("metric == 'selection_accuracy'"), ["N", "T"], "scenario")
errors = table[table["metric"].isin(["rmse_all_theta", "row_impurity", "col_impurity"])]
for scenario, part in errors.groupby("scenario"):
    print(f"Scenario {scenario}")
    show(part, ["N", "T", "estimator"], "metric")

# %% [markdown]
# TABLE3
#
# ## Table 4: the one-way model on two-way data
#
# The error of B(τ) over the edges, at τ = 0.5.

# %%
show(read("table4"), ["network", "scenario", "N", "T"], "estimator", digits=2)

# %% [markdown]
# TABLE4
#
# ## Each structure on its own design
#
# G = H = 2, N = 100 and T = 100, over all five levels; `oracle-` fits are at the true groups. The
# last table is how often QIC picks (3, 3) at N = 100 and T = 200.

# %%
table = read("checks")
is_selection = table["metric"] == "selection_accuracy"
show(table[~is_selection & table["metric"].str.contains("theta|_error")], ["estimator"], "metric")
show(table[is_selection], DESIGN, "metric")

# %% [markdown]
# CHECKS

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
# The run published here used `--tables checks 1`, then `--tables 2 3 4 --effort fast`. It writes
# every figure, at every τ, to `benchmarks/results/`, which this page reads. The paper used
# 500 replications. Each of our designs has its own draw of the network and the groups, so small
# differences can exceed the Monte Carlo error. Run the code below from the `vignettes` folder of a clone.

# %%
import pandas as pd

DESIGN = ["G", "N", "T"]


def read(name):
    table = pd.read_csv(f"../benchmarks/results/simulation_{name}.csv", dtype={"scenario": str})
    counts = table.groupby("N")["replications"].agg(lambda c: "/".join(map(str, sorted(set(c)))))
    sizes = ", ".join(f"{count} at N = {N}" for N, count in counts.items())
    effort = "/".join(table["effort"].unique())
    print(f"Our replications: {sizes}. Failed: {table['failed'].max()}. Effort: {effort}.\n")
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
# mean distance of coverage from 95 %; noise alone makes it positive, and more so with fewer
# replications than the paper's.

# %%
table = read("table1")
for metrics in (
    ["rmse_theta", "rmse_nu", "rmse_gamma"],
    ["coverage_error_theta", "coverage_error_nu", "coverage_error_gamma"],
    ["row_error", "col_error"],
):
    show(table[table["metric"].isin(metrics)], [*DESIGN, "estimator"], "metric")

# %% [markdown]
# The oracle, ν, γ and the row groups agree with the paper. Our column errors are higher, and so, where
# groups are weak, is θ's error. Much of that is the draw of the network: a node with few followers is
# hard to place, and ours has more such nodes. On the authors' own draw, in the
# [last section](#each-structure-on-its-own-design), the column error is the published one. We have
# not separated that cause from another: a deeper search also fits more noise when groups are weak.
# There [`averaged()`](../docs/evidence.md#averaging) lowers θ's error and restores coverage.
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
# As in the paper, the right restriction lowers θ's error, and the wrong one leaves a bias that more
# data do not remove.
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
# QIC is nearly always right from T = 200 on. In shorter panels it is right less often than published.
# Our cells start from their neighbours, which helps the larger models most, and the paper's λ may be
# too light for such a search.
#
# ## Table 4: the one-way model on two-way data
#
# The error of B(τ) over the edges, at τ = 0.5.

# %%
show(read("table4"), ["network", "scenario", "N", "T"], "estimator", digits=2)

# %% [markdown]
# The two-way error falls as T grows, while the one-way error stays where it is: it is bias.
#
# ## Each structure on its own design
#
# G = H = 2, N = 100 and T = 100, over all five levels; `oracle-` fits are at the true groups. The
# last table is how often QIC picks (3, 3) at N = 100 and T = 200.

# %%
table = read("checks")
is_selection = table["metric"] == "selection_accuracy"
show(
    table[~is_selection & table["metric"].str.contains("theta|_error")],
    ["network", "estimator"],
    "metric",
)
show(table[is_selection], DESIGN, "metric")

# %% [markdown]
# Every structure recovers its design. At the true groups, θ's `nid` intervals fall a few points short
# of 95 % under each of them, as the paper's oracle intervals do.
#
# The row `authors` repeats the general model on the network and groups that the authors' generator
# draws, and needs `TGNQ_CASES_DIR`. It is the like-for-like comparison with Table 1, whose figures
# over the five levels are a column error of 0.5, a row error of 0.1, an RMSE of 3.8 and coverage
# within 2.7 points of 95 %.

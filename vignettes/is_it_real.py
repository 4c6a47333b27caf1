# %% [markdown]
# # Is it real?
#
# A search over memberships finds groups, and stars, whether or not there are any. This page takes three
# real panels from a naive fit to one that can be defended. In each we change the formula only as the
# [checks](../docs/diagnostics.md) of the residuals advise, and then accept what the tests say. The data
# are downloaded once, or read from the folder that `TGNQ_DATA_DIR` names.

# %%
import os

import tgnq

quick = "TGNQ_QUICK" in os.environ  # a short trial run
permutations, sizes = (19, range(1, 3)) if quick else (99, range(1, 4))
weeks = slice(60 if quick else None)


def starred(res):
    effects = res.tidy().query("term == 'net(W)'")
    return f"{(effects['p_value'] < 0.05).sum()} of {len(effects)} network effects have p < 0.05"


# %% [markdown]
# ## Chickenpox: a naive fit
#
# The panel is a standardised weekly series of cases in Hungary's 19 counties and Budapest, from PyTorch
# Geometric Temporal (Rozemberczki and others). `W` joins counties that touch. We fit the basic model and
# let the QIC choose.

# %%
chickenpox = tgnq.datasets.load_chickenpox().isel(time=weeks)
grid = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", chickenpox).select(sizes, sizes, effort="fast")
naive = grid.best
print(grid.selected, starred(naive))

# %% [markdown]
# It is tempting to write that some counties spread the disease and others catch it.

# %%
print(naive.diagnose(permutations=permutations))

# %% [markdown]
# The groups of one half of the weeks do not help in the other, and agree with its groups no better
# than by chance. The model also leaves out shocks that all counties share and feel unequally, and some of each
# county's own past. The network beats its shuffles, but neighbours may only be standing in for those.
#
# ## Following the advice
#
# We add an effect for each week, each county's slopes on the national mean, and lags until the check of the
# dynamics passes. Cross-validation takes the place of the QIC.

# %%
loadings = " + fe(node, slopes=lag(common(y), 0:2))"
model = tgnq.TGNQ.from_formula("y ~ lag(y, 1:4) + net(W) + fe(time)" + loadings, chickenpox)
grid = model.select([1, 2], [1, 2], criterion="cv", effort="fast", cov_type="cluster")
figure = grid.plot()
print(grid.selected, starred(grid.best))

# %%
report = grid.best.diagnose(permutations=permutations)
print(report.tables[0])

# %% [markdown]
# The residuals now pass, and nothing is left of the groups or of the network: cross-validation takes one group on each
# side, and the borders fit no better than shuffled ones. The one star is what five tests often give. What we can report
# is modest: cases follow the country's course and the county's own past.
#
# ## Wind: a network that predicts
#
# The second panel is the log wind speed at 102 stations in England and Wales, from the UK Met Office by
# way of the R package GNAR. `W` joins nearby stations.

# %%
wind = tgnq.datasets.load_wind().isel(time=weeks)
naive = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", wind).fit(2, 2, effort="fast")
print(naive.diagnose(permutations=19).tables[0])

# %% [markdown]
# Here every check of the residuals fails, so the groups may only stand in for what is missing. We add period effects,
# each station's level and loadings, and a longer memory. We have no labels for the local shocks.

# %%
formula = "y ~ lag(y, 1:3) + lag(ewm(y, 5)) + net(W) + fe(time)"
model = tgnq.TGNQ.from_formula(formula + loadings, wind, taus=[0.25, 0.5, 0.75])
grid = model.select([1, 2], [1, 2], criterion="cv", effort="fast", cov_type="cluster")
print(grid.summary().tables[0], end="\n\n")
report = grid.best.diagnose(permutations=19)
print(report.tables[0], report.network, sep="\n\n")

# %% [markdown]
# The row groups pass, but look at who is in them.

# %%
groups = grid.best.memberships["row_group"]
calm = (wind["y"] == 0).mean("time").to_series()
calm.groupby(groups).agg(["size", "mean"]).rename(columns={"mean": "share of zeros"}).round(2)

# %% [markdown]
# One group is a single station that mostly reports its lowest value: a real difference, but a fact about that
# station's record and not a class of stations. It also spoils the test of the network, whose brief search does not
# always find it. The test of column groups finds a trace of a second, which cross-validation says does not help to
# predict. So we test the network where no search is needed.

# %%
test = grid[1, 1].test_network(permutations=19)
print(test)
figure = test.plot()

# %% [markdown]
# The network beats every shuffle, and its effect is small and positive at each level. But the check of local shocks
# still fails, by far: neighbours feel the same weather at the same time. So neighbours help to predict, and these data
# do not show that one station's wind moves another's.

# %%
effects = grid.best.averaged().tidy().query("term == 'net(W)'")
shown = ["tau", "estimate", "conf_low", "conf_high"]
effects.loc[effects["row_group"] == groups.mode()[0], shown].round(3)

# %% [markdown]
# ## Income: what labels add
#
# The third panel is the yearly growth of income in 48 US states, and `W` joins states that touch. Here we have
# labels, the nine Census divisions. We fit with two-way effects, and then with both controls for shared shocks.

# %%
income = tgnq.datasets.load_us_income()
for effects in ("fe(node) + fe(time)", "fe(division:time)" + loadings):
    formula = f"y ~ lag(y) + net(W) + {effects}"
    model = tgnq.TGNQ.from_formula(formula, income, taus=[0.25, 0.5, 0.75])
    res = model.fit(1, 1, cov_type="cluster")
    report = res.diagnose(permutations=19, strata="division" if "division" in effects else None)
    print(effects, starred(res), report.tables[0], sep="\n", end="\n\n")

# %% [markdown]
# Neighbours' shocks move together far more than other pairs' do. The divisions take out most of that, but not all.
# With or without them, last year's growth next door adds nothing: no effect is significant, and the borders fit no
# better than shuffled ones. What states share, they share within the year. The checks still ask for a second row
# group and perhaps another lag, so a full study would go on from here.

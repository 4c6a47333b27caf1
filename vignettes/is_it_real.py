# %% [markdown]
# # Is it real?
#
# A search over memberships finds groups, and stars, whether or not there are any. This page takes two
# real panels from a naive fit to one that can be defended. In both we change the formula only as the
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
# than by chance. The model also leaves out shocks that all counties share, and some of each county's
# own past. The network beats its shuffles, but neighbours may only be standing in for those.
#
# ## Following the advice
#
# We add an effect for each week, and lags until the check of the dynamics passes. Cross-validation
# takes the place of the QIC.

# %%
model = tgnq.TGNQ.from_formula("y ~ lag(y, 1:4) + net(W) + fe(time)", chickenpox)
grid = model.select(sizes, sizes, criterion="cv", effort="fast", cov_type="cluster")
figure = grid.plot()
print(grid.selected, starred(grid.best))

# %%
report = grid.best.diagnose(permutations=permutations)
print(report.tables[0])

# %% [markdown]
# Nothing is left of the groups or of the network. What can be defended is modest: given the week's
# national level and a county's own last four weeks, these data do not show that its neighbours' last
# week matters. That is no proof that chickenpox stays within borders. Spread that is faster than a
# week, or that reaches the whole country, is inside the week's effect.
#
# ## Wind: a network that holds
#
# The second panel is the log wind speed at 102 stations in England and Wales, from the UK Met Office by
# way of the R package GNAR. `W` joins nearby stations.

# %%
wind = tgnq.datasets.load_wind().isel(time=weeks)
naive = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", wind).fit(2, 2, effort="fast")
print(naive.diagnose(permutations=19).tables[0])

# %% [markdown]
# Here all three checks of the residuals fail, so the groups may only stand in for what is missing. We
# add both kinds of effect and a longer memory.

# %%
formula = "y ~ lag(y, 1:3) + lag(ewm(y, 5)) + net(W) + fe(node) + fe(time)"
model = tgnq.TGNQ.from_formula(formula, wind, taus=[0.25, 0.5, 0.75])
grid = model.select(sizes, [1, 2], criterion="cv", effort="fast", cov_type="cluster")
print(grid.summary().tables[0], end="\n\n")
report = grid.best.diagnose(permutations=min(permutations, 39))
print(report.tables[0])
figure = report.network.plot()

# %% [markdown]
# The real network beats every shuffle, so neighbours' wind says something that the station's own past
# and the nation's weather do not. The row groups pass too, but look at who is in them.

# %%
groups = grid.best.memberships["row_group"]
calm = (wind["y"] == 0).mean("time").to_series()
calm.groupby(groups).agg(["size", "mean"]).rename(columns={"mean": "share of zeros"}).round(2)

# %% [markdown]
# One group is a single station that mostly reports its lowest value: a real difference, but a fact about
# that station's record and not a class of stations. The test of column groups finds a trace of a second,
# which cross-validation says does not help to predict. With about two followers a station, its influence
# can hardly be told from their susceptibility, so we do not interpret it.
#
# What we can defend is the network effect on the other stations, with errors that are clustered by time
# and averaged over the memberships. It is small and positive at each quantile. It shows that neighbours
# help to predict, not why they do.

# %%
effects = grid.best.averaged().tidy().query("term == 'net(W)'")
shown = ["tau", "estimate", "conf_low", "conf_high"]
effects.loc[effects["row_group"] == groups.mode()[0], shown].round(3)

# %% [markdown]
# # Getting started
#
# The work has three steps: fit, diagnose, average. This tour takes them on a real panel, where the
# checks say no, and on a simulated one, where they say yes.
#
# Does a state's income growth depend on its neighbours'? The figures, for the 48 contiguous US
# states in 1930–2009, come from the Bureau of Economic Analysis and ship with the package.

# %%
import tgnq

income = tgnq.datasets.load_us_income()
income[["y", "W", "war"]]

# %% [markdown]
# `y` is growth in per cent, `W` says which states touch, and `war` marks 1941–1945.
#
# ## One model for all
#
# `lag(y)` is a state's own growth a year before, and `net(W)` the mean of its neighbours'. With one
# group on each side this is an ordinary quantile regression.

# %%
model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W) + war", income)
pooled = model.fit(G=1, H=1)
pooled.params.unstack("tau").round(2)

# %% [markdown]
# The neighbours seem to matter a great deal. Before believing that, check it.

# %%
print(pooled.diagnose())

# %% [markdown]
# States drawn at random do at least as well as the true neighbours. All states share each year's
# shocks, and the mean of any few of them measures the national economy. So this fit says nothing of
# spillovers, and groups would not mend that. [Is it real?](is_it_real.md) shows what to do next.
#
# ## A panel with groups
#
# A node's *row group* sets how it responds. Its *column group* sets how it moves its followers. This
# simulated panel has two of each. We keep the last ten periods back to test forecasts, and choose the
# numbers of groups by cross-validation.

# %%
sample = tgnq.simulate.panel(G=2, N=60, T=130)
train, test = sample.data.isel(time=slice(-10)), sample.data.isel(time=slice(-11, None))
model = tgnq.TGNQ.from_formula("y ~ 0 + lag(y) + net(W) + x1 + x2", train)
grid = model.select(G=range(1, 4), H=range(1, 4), criterion="cv", effort="fast")
figure = grid.plot()
grid.selected

# %% [markdown]
# A summary shows all five quantiles, or the one that you ask for.

# %%
res = grid.best
print(res.summary(tau=0.5))

# %%
print(res.diagnose().tables[0])

# %% [markdown]
# ## How sure are the groups?
#
# The summary's intervals take the groups as known. `averaged()` samples the groupings that fit about
# as well. Its intervals include that uncertainty, and it gives each node a probability of each group.

# %%
averaged = res.averaged()
figure = averaged.plot_network_effects()

# %%
figure = averaged.plot_memberships()

# %% [markdown]
# ## Do the groups help to predict?
#
# `compare` sets fits side by side. Given data, it adds each one's loss one step ahead.

# %%
table = tgnq.compare({"pooled": model.fit(1, 1), "grouped": res, "averaged": averaged}, data=test)
print(table)

# %% [markdown]
# `table.as_latex()` gives the same for a paper. Further ahead, `forecast` simulates paths of the
# whole network, and needs the future values of the covariates.

# %%
figure = averaged.plot_forecast(0, steps=6, exog={"x1": 0.8, "x2": 0.8})

# %% [markdown]
# Next: [is it real?](is_it_real.md), [your own data](own_data.md), or the manual on
# [formulas](../docs/formulas.md) and [inference](../docs/inference.md).

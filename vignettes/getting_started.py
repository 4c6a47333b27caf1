# %% [markdown]
# # Getting started
#
# Does a state's income growth depend on its neighbours', and is that so in bad years as in good?
# This tour fits the growth of per-capita income in the 48 contiguous US states, 1930–2009. The
# figures come from the Bureau of Economic Analysis and ship with the package.

# %%
import tgnq

income = tgnq.datasets.load_us_income()
income[["y", "W", "war"]]

# %% [markdown]
# `y` is growth in per cent, `W` says which states touch, and `war` marks 1941–1945. We keep the
# last ten years back to test forecasts.
#
# ## One model for all
#
# `lag(y)` is a state's own growth a year before, and `net(W)` the mean of its neighbours'. With one
# group on each side this is an ordinary quantile regression.

# %%
train, test = income.sel(time=slice(None, 1999)), income.sel(time=slice(1999, None))
model = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W) + war", train)
pooled = model.fit(G=1, H=1)
pooled.params.unstack("tau").round(2)

# %% [markdown]
# ## How many groups?
#
# A state's *row group* sets how it responds. Its *column group* sets how it moves its neighbours.
# `select` fits a grid of both and marks the least QIC, the paper's criterion.

# %%
grid = model.select(G=range(1, 6), H=range(1, 6))
figure = grid.plot()
grid.selected

# %% [markdown]
# ## The fit
#
# Most of the gain comes with the second group on each side, and two are easier to read than more,
# so we go on with G = H = 2. States share each year's shocks, so we cluster the standard errors by year. A summary shows all
# five quantiles, or the one that you ask for.

# %%
res = model.fit(G=2, H=2, cov_type="cluster")
print(res.summary(tau=0.5))

# %%
figure = res.plot_network_effects()

# %% [markdown]
# Who is in which group?

# %%
print(res.describe_groups().as_text())

# %% [markdown]
# ## How sure are the groups?
#
# The intervals above take the groups as known, and the summary's notes warn that they are not.
# `averaged()` samples the groupings that fit about as well. Its intervals include that uncertainty,
# and it gives each state a probability of each group.

# %%
averaged = res.averaged()
figure = averaged.plot_memberships()

# %% [markdown]
# The warning is the sampler's own check. With only 48 states, rather different groupings fit almost
# equally well, so no single state's label deserves much weight.
#
# ## Do the groups help to predict?
#
# `compare` sets fits side by side. Given data, it adds each one's loss one year ahead.

# %%
table = tgnq.compare(
    {"pooled": pooled.with_cov("cluster"), "grouped": res, "averaged": averaged}, data=test
)
print(table)

# %% [markdown]
# `table.as_latex()` gives the same for a paper. Further ahead, `forecast` simulates paths of the
# whole network, and needs the future values of the covariates.

# %%
figure = averaged.plot_forecast("Ohio", steps=6, exog={"war": 0})

# %% [markdown]
# Next: [your own data](own_data.md), or the manual on [formulas](../docs/formulas.md) and
# [inference](../docs/inference.md).

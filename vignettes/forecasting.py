# %% [markdown]
# # Forecasting the wind
#
# We forecast the logarithm of the wind speed at 102 weather stations in England and Wales, test the
# forecasts on the past, and end with a band for the whole region. The figures are the UK Met Office's,
# as prepared for the R package GNAR. They are downloaded once, or read from the folder that
# `TGNQ_DATA_DIR` names. `W` joins nearby stations.

# %%
import os

import matplotlib.pyplot as plt

import tgnq

quick = "TGNQ_QUICK" in os.environ  # a short trial run
wind = tgnq.datasets.load_wind().isel(time=slice(40 if quick else None))
sizes, paths = ([1, 2], 10) if quick else ([1, 2, 3, 4], 200)

# %% [markdown]
# ## A formula that forecasts
#
# The basic model remembers one period. `forecast_formula` writes one that also knows each station's
# usual level, how large its recent surprises were, and what the region is doing. It is only text, so
# you can edit it.

# %%
formula = tgnq.forecast_formula("y", "W", data=wind)
print(formula.replace(" + ", "\n    + "))
recipe = tgnq.TGNQ.from_formula(formula, wind)
plain = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W)", wind)

# %% [markdown]
# ## Would it have worked?
#
# A backtest stands at each period of the last fifth in turn, and forecasts from what was known then.
# Here it looks three periods ahead with three row groups, and refits every 50 periods. Beyond one
# step, use `shocks="joint"`: the default's bands are too narrow on these data.

# %%
schedule = {"steps": 3, "refit_every": 50, "shocks": "joint", "paths": paths, "effort": "fast"}
backtest = recipe.backtest(3, 1, **schedule)
print(backtest.summary())

# %%
figure = backtest.plot()

# %% [markdown]
# The model beats both baselines at every step and level, and its hit rates are close to τ. Several
# dependence p-values are small, though: a station's hits still say something about its next ones.
#
# ## What helps?
#
# `compare` tests each backtest's loss against the first's. We take away the groups, the network and
# the recipe in turn.

# %%
alone = tgnq.TGNQ.from_formula(tgnq.forecast_formula("y", None, data=wind), wind)
backtests = {
    "recipe": backtest,
    "no groups": recipe.backtest(1, 1, **schedule),
    "no network": alone.backtest(3, 1, **schedule),
    "basic model": plain.backtest(3, 1, **schedule),
}
print(tgnq.compare(backtests))

# %% [markdown]
# Each part helps, and the groups more than the network. The last section shows where their gain
# comes from.
#
# ## The forecast
#
# Three groups was a guess. For the forecast itself we fit several sizes to all the data, and
# weight them by their cross-validated loss.

# %%
grid = recipe.select(sizes, 1, criterion="cv", effort="fast")
combined = grid.combined()
print(combined.weights.round(4))

# %% [markdown]
# An owner of wind farms cares about the region more than about one station. Quantiles do not add up, so
# `aggregate="mean"` averages each simulated path over the stations and then takes quantiles. Stations
# share their weather, and `shocks="joint"` keeps that by drawing whole past periods of shocks.

# %%
figure, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
recent = wind["y"].mean("node")[-40:]
ax.plot(recent["time"], recent, color="black", label="observed")
for shocks in ("joint", "independent"):
    band = combined.forecast(10, taus=[0.1, 0.9], shocks=shocks, aggregate="mean", paths=5 * paths)
    ax.fill_between(band["time"], *band, alpha=0.45, label=f"80 % band, {shocks} shocks")
ax.set(xlabel="time", ylabel="Mean log wind speed")
legend = figure.legend(loc="outside lower center", ncols=3, frameon=False)

# %% [markdown]
# Independent shocks cancel in the mean, and give a much narrower band. Joint shocks also keep the
# data's own tails, so their band reaches further down than up.
#
# ## Where are the groups?

# %%
figure = grid.best.plot_groups(wind[["east", "north"]].to_dataframe(), side="row")

# %% [markdown]
# The groups are not regions, and one holds a single station. We split the groups' one-step gain in
# the backtest by station.


# %%
def loss_by_station(backtest):
    errors = (backtest.actual - backtest.predictions).sel(step=1, drop=True)
    return (errors * (errors["tau"] - (errors < 0))).mean(["tau", "time"])


gain = loss_by_station(backtests["no groups"]) - loss_by_station(backtest)
stations = wind[["station"]].assign(share=gain / gain.sum(), zeros=(wind["y"] == 0).mean("time"))
stations = stations.to_dataframe().join(grid.best.memberships["row_group"])
print(stations.nlargest(3, "share").round(2))

# %% [markdown]
# Most of it comes from that station, whose record keeps dropping to exactly zero. The groups found an
# odd series and gave it its own coefficients. That improves the forecasts, but says little about
# the wind.

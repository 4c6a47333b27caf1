# %% [markdown]
# # Stocks, with no network
#
# The panel is the daily returns of 125 stocks in New York, Europe and Hong Kong, on the 1,884 days from 2008 to 2015
# when all three markets traded (Yahoo Finance, by way of the R package qrmdata). It is downloaded once, or read from
# the folder that `TGNQ_DATA_DIR` names. `z` is a day's log return over its recent mean size. No network is given, so
# everyone follows everyone: `net()`.

# %%
import os

import pandas as pd

import tgnq

quick = "TGNQ_QUICK" in os.environ  # a short trial run
stocks = tgnq.datasets.load_stocks()
if quick:
    stocks = stocks.isel(node=slice(None, None, 6), time=slice(400))
exchange = stocks["exchange"].to_series()
options = {"taus": (0.05, 0.5, 0.95), "freq": "observed"}
model = tgnq.TGNQ.from_formula("z ~ lag(z) + net()", stocks, **options)

# %% [markdown]
# ## The groups
#
# The fit is not told where a stock trades. The stocks share most of their shocks, so we average over the memberships.

# %%
res = model.fit(3, 3, effort="fast", cov_type="cluster")
averaged = res.averaged()
for side, groups in averaged.memberships.items():
    print(pd.crosstab(exchange, groups.rename(side)), end="\n\n")
averaged.theta.sel(tau=0.5).to_pandas().round(2)

# %% [markdown]
# GROUPS
#
# ## The checks

# %%
print(res.diagnose())

# %% [markdown]
# CHECKS
#
# ## Connectedness

# %%
found = averaged.connectedness(rotations=1, intervals=True, draws=100)
print(found)
figure = found.plot()

# %% [markdown]
# TOTAL

# %%
raw = averaged.connectedness(center=False, rotations=1)
raw.dataset[["total", "baseline"]].to_pandas().round(1)

# %% [markdown]
# RAW

# %%
rolling = model.connectedness(3, 3, window=250, every=20, effort="fast")
figure = rolling.plot()
median = rolling.dataset.sel(tau=0.5)[["total", "baseline"]].to_pandas()
median.groupby(median.index.year)[["total", "baseline"]].mean().round(1).T

# %% [markdown]
# ROLLING
#
# ## Value at risk
#
# The 5 % quantile of tomorrow's return is the value at risk. We add the size of recent moves, fit on the first three
# quarters of the days, and test each stock's hits on the rest.

# %%
formula = "z ~ lag(z) + lag(ewm(abs(z), 3)) + net()"
backtests = {
    name: tgnq.TGNQ.from_formula(text, stocks, taus=0.05, freq="observed").backtest(
        **groups, start=0.75, refit_every=None, effort="fast"
    )
    for name, text, groups in [
        ("own past", formula.removesuffix(" + net()"), {"G": 1}),
        ("pooled", formula, {"G": 1, "H": 1}),
        ("exchanges", formula, {"row_groups": exchange, "col_groups": exchange}),
        ("(3, 3)", formula, {"G": 3, "H": 3}),
    ]
}
print(tgnq.compare(backtests))

# %%
by_node = backtests["exchanges"].by_node.set_index("node")
rejected = by_node[["kupiec_p", "dq_p"]].lt(0.05).rename(columns=lambda p: f"{p} < 0.05")
by_node[["hit_rate"]].join(rejected).groupby(exchange).mean().round(3)

# %% [markdown]
# VAR

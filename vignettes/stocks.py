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
# The row groups are the exchanges, for 120 of the 125 stocks. The column groups follow them only loosely, and the chains
# disagree about them. The clear effect is that of column group 1, which holds nearly all of New York, on the next day in
# Hong Kong and Europe.
#
# **Much of that is the clock.** Both markets close before New York does, so news from New York's afternoon can reach
# them only on the next date. It is the same news, arriving late, and not one market moving another.
#
# ## The checks

# %%
print(res.diagnose())

# %% [markdown]
# The row groups are stable. The column groups of one half of the days agree with the other's no better than by chance, so
# we interpret no single stock's. Stocks share shocks and feel them unequally, so the effects predict, and show no
# transmission. We leave those shocks in, since they are what connectedness measures.
#
# ## Connectedness

# %%
found = averaged.connectedness(rotations=1, intervals=True, draws=100)
print(found)
figure = found.plot()

# %% [markdown]
# Nine tenths of a stock's variance is shared with the others, against 6 % in noise, and the tails are hardly more connected
# than the middle. Europe's stocks trade between the other two markets, and are the largest net senders.
# Without centring, as in the usual tools, the tails seem to rise:

# %%
raw = averaged.connectedness(center=False, rotations=1)
raw.dataset[["total", "baseline"]].to_pandas().round(1)

# %% [markdown]
# But noise rises to the same height, so that says nothing about stocks. Now we follow the total through windows of 250 days.

# %%
rolling = model.connectedness(3, 3, window=250, every=20, effort="fast")
figure = rolling.plot()
median = rolling.dataset.sel(tau=0.5)[["total", "baseline"]].to_pandas()
median.groupby(median.index.year)[["total", "baseline"]].mean().round(1).T

# %% [markdown]
# The first window ends in March 2009, so the crisis of 2008 is inside it and has nothing before it to stand out from. The
# total is highest in the windows that end in 2012, which hold the euro crisis, and lowest in 2014. With 125 stocks and 250
# days, noise alone gives a third. Each window's baseline rests on one rotation, so it is rough.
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
# The other stocks lower the loss by 1 %, which is not significant, and the single fit at (3, 3) does worse than a stock's own
# past: its column groups have fitted the shared shocks. Hits come a little too often. The dynamic quantile test rejects for
# a fifth or more of the stocks in Hong Kong and New York, so this is not yet a value at risk to rely on.

# %% [markdown]
# # Bringing your own data
#
# A fit needs two things: a panel with a row for each node and period, and a network that says who
# follows whom. This page starts from files as a spreadsheet might save them, and ends with a saved
# fit.
#
# ## Two untidy files
#
# We make them from a simulated panel of 40 shops. The first has a title above its header,
# semicolons, decimal commas, dates with the day first, ids with leading zeros, and some gaps.

# %%
import tempfile
from pathlib import Path

import pandas as pd

import tgnq

sample = tgnq.simulate.panel(N=40, T=120)
table = sample.data[["y", "x1", "x2"]].to_dataframe().reset_index()
table.columns = ["Shop", "Day", "Sales", "Adverts", "Footfall"]
table["Shop"] = table["Shop"].map("{:03d}".format)
table["Day"] = pd.date_range("2024-01-01", periods=120).strftime("%d.%m.%Y")[table["Day"]]
table.loc[[2, 500, 900], "Sales"] = None

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
text = "Daily sales\n" + table.to_csv(sep=";", decimal=",", index=False, float_format="%.4f")
(folder / "sales.csv").write_text(text, encoding="utf-16")
edges = sample.edges[["source", "target"]].map("{:03d}".format)
edges.to_csv(folder / "watches.csv", index=False)
print(text[:159])

# %% [markdown]
# ## Read them
#
# The readers work out the encoding, the separator and the way numbers and dates are written. Where
# a file could mean two things, they stop and name the option that settles it.

# %%
data = tgnq.read_panel(folder / "sales.csv", node="shop", time="day")
W = tgnq.read_network(folder / "watches.csv")
data.head(3)

# %% [markdown]
# From a shell, `tgnq inspect sales.csv --node shop --time day` lists what was found: the layout,
# the nodes, the periods and each variable's type.
#
# **Mind the direction.** In an edge list, `source` follows `target`: the target's response today
# enters the source's equation tomorrow. In a matrix, row i lists whom i follows. The network is
# matched to the panel by id, never by position. If each edge is meant to run both ways and the file
# does not say so, pass `directed=False`.
#
# A pandas or polars DataFrame, an xarray Dataset, a networkx or igraph graph or a SciPy matrix that
# you already have needs no reader.
#
# ## Build the model
#
# `net(W)` finds `W` among your variables.

# %%
formula = "sales ~ 0 + lag(sales) + net(W) + adverts + footfall"
model = tgnq.TGNQ.from_formula(formula, data, node="shop", time="day")
res = model.fit(G=2, H=2)
print(res.summary(tau=0.5))

# %% [markdown]
# Check the head of the summary first: the time step that was inferred, and the rows that were
# dropped. A missing value costs its own row and the next day's, which needs it as a lag.
#
# Since these data are simulated, we can also see how many shops are in the wrong group.

# %%
for true in (sample.row_groups, sample.col_groups):
    share = tgnq.simulate.clustering_error(res.memberships[true.name].values, true)
    print(f"{true.name}: {40 * share:.0f} of 40")

# %% [markdown]
# ## When something is wrong
#
# Errors name the cause and the fix.

# %%
for wrong, frame in [
    ("sales ~ lag(sales) + net(W) + advert", data),
    (formula, pd.concat([data, data.tail(1)])),
]:
    try:
        tgnq.TGNQ.from_formula(wrong, frame, node="shop", time="day")
    except tgnq.TGNQError as error:
        print(error, end="\n\n")

# %% [markdown]
# ## Keep the fit

# %%
res.save(folder / "fit.nc")
res.summary().export(folder / "summary.tex")
res.membership_table().export(folder / "groups.xlsx")

loaded = tgnq.load(folder / "fit.nc")
loaded.predict(data).sel(node="007").isel(time=-1).to_pandas()

# %% [markdown]
# The command line does the same without a script:
#
# ```console
# $ tgnq fit "sales ~ 0 + lag(sales) + net(W) + adverts + footfall" --data sales.csv \
#       --network W=watches.csv --node shop --time day -G 2 -H 2 --out fit.nc
# ```
#
# The manual lists the [file formats](../docs/files.md) and the
# rules for [gaps](../docs/data.md) and [networks](../docs/networks.md).

# %%
scratch.cleanup()

# %% [markdown]
# # The Weibo analysis
#
# This page repeats Section 6 of Liu, Xu, Fan and Zhu on their data: the daily posts of 355 Sina
# Weibo users over 78 days of 2014, and who follows whom. `make weibo` rebuilds it. The file belongs
# to the authors and is not shipped: `load_weibo` downloads it, or reads it from the folder that
# `TGNQ_DATA_DIR` names. The published figures below were read off the paper's vector drawings.
# They are in the repository, so run this code from the `vignettes` folder of a clone.

# %%
import os
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import tgnq

quick = "TGNQ_QUICK" in os.environ  # a short trial run
effort, seeds = ("fast", range(1)) if quick else ("default", range(5))
chains = {"chains": 2, "draws": 10} if quick else {}

weibo = tgnq.datasets.load_weibo()
formula = (
    "y ~ lag(y) + net(W) + gender + tenure + beijing + shanghai + description + posts + public"
    " + weekend + holiday"
)
train, week = weibo.isel(time=slice(71)), weibo.isel(time=slice(70, None))

# %% [markdown]
# ## Activity over time (Figure 2)

# %%
mean = weibo["y"].mean("node").to_series()
figure, ax = plt.subplots(figsize=(8, 2.8), layout="constrained")
ax.plot(mean, color="0.3")
for name, marker, colour in [("weekend", "o", "#0072B2"), ("holiday", "^", "#D55E00")]:
    ax.plot(mean[weibo[name].to_numpy() == 1], marker, color=colour, label=name)
ax.set_ylabel("Mean of log(1 + posts)")
ax.legend(frameon=False)
figure.autofmt_xdate()

# %% [markdown]
# ## The numbers of groups (Figure 3)
#
# The grid uses the first 71 days. The table shows by how many per cent our loss lies under the
# published one in each cell.

# %%
model = tgnq.TGNQ.from_formula(formula, train)
grid = model.select(G=range(1, 6), H=range(1, 6), effort=effort)
figure = grid.plot()

# %%
ours = grid.table.pivot(index="G", columns="H", values="loss")
published = pd.read_csv("../benchmarks/published/weibo_losses.csv", comment="#", index_col="G")
print(pd.concat({"ours": ours, "published": published}, axis=1).round(4).to_string(), end="\n\n")
print((100 * (1 - ours / published.to_numpy())).round(2), end="\n\n")
print("QIC selects", grid.selected, "and the paper (4, 4)")

# %% [markdown]
# The paper's figure is drawn with the penalty λG(H + 9), while its text has λG(H + p + 1), here
# λG(H + 11). We use the text's, so our QIC values lie higher than those drawn.
#
# The authors then keep G = 4 and choose H = 3 by the loss over the last week.

# %%
whole = tgnq.TGNQ.from_formula(formula, weibo)
held_out = whole.select(G=4, H=range(2, 6), criterion="holdout", holdout=7, effort=effort)
held_out.table.round(4)

# %% [markdown]
# QIC takes one more column group than the paper's, and the week favours H = 3 as it did for them.
# Neither choice is firm: from H = 3 on, the criteria change by about as much as they do
# [from one seed to the next](../docs/performance.md#against-the-authors-code). We go on with (4, 3).
#
# ## The fit on all 78 days (Figure 4)

# %%
fits = [whole.fit(G=4, H=3, seed=seed, effort=effort) for seed in seeds]
res = fits[0]
print(res.summary(tau=0.5))

# %%
figure = res.plot_network_effects()

# %%
figure = res.plot_coefficients(["lag(y)", "public", "weekend", "holiday"])

# %%
figure = res.plot_group_means("row")

# %% [markdown]
# Our row groups are numbered by rising mean response, so the paper's most active group, its
# Row-Group 3, corresponds to our 4. The file has no account names, so the paper's table of
# accounts cannot be reproduced.
#
# ## Are the groups the same from seed to seed?


# %%
def moved(fit, side):
    return tgnq.simulate.clustering_error(fit.memberships[side], res.memberships[side])


pd.DataFrame(
    {
        "loss": [fit.loss for fit in fits],
        "share of rows that differ from seed 0": [moved(fit, "row_group") for fit in fits],
        "share of columns": [moved(fit, "col_group") for fit in fits],
    }
).rename_axis("seed").round(4)

# %% [markdown]
# They are not. Optima within half a per cent of each other disagree on about a quarter of the row
# groups and about half of the column groups. The summary's note on memberships says as much.
# No single user's influence group should be interpreted.
#
# ## The paper's findings, one by one
#
# For each seed we count what is significant at 5 % under three kinds of error: the paper's (`nid`),
# clustered by day, and averaged over memberships. A fourth column refits with a fixed effect for
# each user in place of their characteristics, clustered by day. Cells give the range over seeds.


# %%
def findings(fit):
    tidy = fit.tidy()
    lag, weekend = (tidy[tidy["term"] == term] for term in ("lag(y)", "weekend"))
    network = tidy[tidy["term"] == "net(W)"]

    def exceeds(term, one, other):
        """Whether the coefficient at (tau, row group) `one` is significantly above `other`."""
        a, b = (*one, term), (*other, term)
        cov = fit.cov_params()
        variance = cov.loc[a, a] + cov.loc[b, b] - 2 * cov.loc[a, b]
        return fit.params[a] - fit.params[b] > 1.96 * np.sqrt(variance)

    size = abs(fit.theta).mean(["tau", "col_group"])
    crowded = (network["conf_high"] < 0).groupby([network["col_group"], network["row_group"]]).all()
    return {
        "Most active group's own lag exceeds (of 3 groups)": sum(
            exceeds("lag(y)", (0.5, 4), (0.5, g)) for g in (1, 2, 3)
        ),
        "Its network effects are smaller than (of 3)": int((size > size.sel(row_group=4)).sum()),
        "Negative weekend effects (of 20)": sum(weekend["conf_high"] < 0),
        "Positive own lags (of 20)": sum(lag["conf_low"] > 0),
        "Own lag falls from τ = 0.1 to 0.9 (of 4 groups)": sum(
            exceeds("lag(y)", (0.1, g), (0.9, g)) for g in (1, 2, 3, 4)
        ),
        "Groups crowded out at every τ by one column group (of 4)": crowded.groupby(level=0)
        .sum()
        .max(),
        "Column group 1's effect rises with τ (of 4)": sum(
            exceeds("net(W)[1]", (0.9, g), (0.1, g)) for g in (1, 2, 3, 4)
        ),
    }


def over_seeds(results):
    counts = pd.DataFrame(map(findings, results))
    return counts.apply(lambda c: f"{c.min()}" if c.min() == c.max() else f"{c.min()}-{c.max()}")


with warnings.catch_warnings(action="ignore", category=tgnq.TGNQWarning):
    averages = [fit.averaged(**chains) for fit in fits]
within = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W) + weekend + holiday + fe(node)", weibo)
kinds = {
    "nid": fits,
    "by day": [fit.with_cov("cluster") for fit in fits],
    "averaged": averages,
    "fe(node)": [within.fit(4, 3, seed=seed, effort=effort, cov_type="cluster") for seed in seeds],
}
print(pd.DataFrame({kind: over_seeds(results) for kind, results in kinds.items()}).to_string())
print("\nR-hat of the averages:", [round(average.rhat, 2) for average in averages])

# %% [markdown]
# | The paper finds | Here |
# |---|---|
# | A self-driven row group: the most active, with the strongest own lag and little network effect | **Mostly holds.** Its own lag is the highest for every seed and kind of error. Its network effects are among the smaller, but not always the smallest, and they are far from zero |
# | Negative weekend effects everywhere | **Holds**, with one row group far below the others. With fixed effects some lose significance |
# | Positive own lags that fall with τ | **Holds** in every group, for every seed and kind of error |
# | A column group that crowds out two row groups | **Holds in kind, not in detail.** Every optimum has a column group with a negative effect at every τ, but on two or three row groups, and its members change with the seed |
# | Column group 1's effect rises with τ | **Holds only in part**: for one to three row groups, depending on the seed, and for at most one with fixed effects |
#
# Fixed effects absorb each user's level, so groups there are not sorted by activity, and the first
# two rows say little in that column. The kind of error changes few counts; the seed matters more.
# Where R-hat is above 1.2 the averaged errors are rough, and they pool only the best optima, so the
# range over seeds is the sterner test.
#
# ## Forecasts against the one-way model (Figure 5)
#
# Every model is fitted on 71 days and predicts each of the last 7 from the day before.

# %%
oneway = tgnq.TGNQ.from_formula(formula, train, structure="oneway")
rivals = {f"QGNAR({G})": oneway.fit(G, effort=effort) for G in (3, 4)}
single = model.fit(G=4, H=3, effort=effort)
rivals["TGNQ(4,3), averaged"] = single.averaged(**chains)
figure = single.plot_score(week, against=rivals, label="TGNQ(4,3)")

# %%
models = {"TGNQ(4,3)": single} | rivals
table = pd.DataFrame(
    {name: fit.score(week).mean("time").to_series() for name, fit in models.items()}
).T
table["mean"] = table.mean(axis=1)
table["published mean"] = pd.Series({"TGNQ(4,3)": 0.1571, "QGNAR(3)": 0.1637, "QGNAR(4)": 0.1643})
table["loss in sample"] = [fit.score().mean().item() for fit in models.values()]
print(table.round(4).to_string(na_rep=""))

# %% [markdown]
# The paper's conclusion holds: two-way groups forecast better than one-way groups. But our search
# finds a better QGNAR(4), which closes more than half of the published gap. Our single optimum fits
# better than the paper's and, for this seed, forecasts worse. Mixing over optima, as `averaged()` does, is
# what lowers the forecast loss.

# %% [markdown]
# ## What our checks add
#
# The sections above ask whether the paper's results can be reproduced. [`diagnose()`](../docs/diagnostics.md)
# asks something else: whether these data tell the fitted structure from noise and from omitted terms.

# %%
trial = {"alpha": 0.25, "permutations": 3} if quick else {}
print(res.diagnose(**trial))

# %% [markdown]
# The test of the network is valid at any seed, but on so rugged a loss its searches are noisy. Here it is
# at other seeds, with 19 shuffles each.

# %%
[round(res.test_network(19, seed=seed).p_value, 2) for seed in seeds[1:]]

# %% [markdown]
# Now we follow the advice: an effect for each day, the response of a week before, and for each user a level and
# slopes on the day's mean.

# %%
fuller = "y ~ lag(y, [1, 7]) + net(W) + fe(time) + fe(node, slopes=lag(common(y), 0:2))"
careful = tgnq.TGNQ.from_formula(fuller, weibo, taus=0.5 if quick else res.taus)
print(careful.fit(G=4, H=3, effort="fast").diagnose(**trial))

# %% [markdown]
# What this shows, of these 78 days:
#
# - **The paper's formula leaves out** users' own levels, a weekly rhythm, and shared shocks of every kind that we check: one
#   common to all, which users feel unequally, and others among neighbours. Its groups carry over from one half of the days
#   to the other, but so would groups that only rebuild those.
# - **The network is not clearly better than a shuffled one.** With the paper's formula one seed of five rejects. With the
#   controls it does not pass, although neighbours still share shocks, for which we have no labels. So the network
#   effects are at best predictive. They are no evidence that posts spread from user to user.
# - **Row groups barely carry over** in the fuller model, and may stand in for those local shocks.
# - **Column groups do not.** In both models, those of one half agree with those of the other no better
#   than by chance. So the two findings on column groups above describe an optimum of the loss, and we would
#   not report them as findings about users.
#
# What it cannot show is that nobody on Weibo influences anybody. With an effect for each user, influence
# must be seen in variation over time, and that can take longer
# panels than this. Daily counts may also be too coarse for it. Nor do the checks bear on the paper's theory, which
# is about panels that follow its model.

# %% [markdown]
# # Coming from R or twmq
#
# You can stay in R: the [R package](../docs/r.md) takes R formulas and data frames, and runs the
# same estimation.
#
# ```r
# library(tgnq)
# income <- load_us_income()
# W <- income$W
# fit <- tgnq(y ~ lag(y) + net(W) + war, income$data, node = "node", time = "time", G = 2, H = 2)
# summary(fit, tau = 0.5)
# ```
#
# The rest of this page is for those who move to Python, or who have results from `twmq`, the
# authors' R code, to compare with.
#
# ## From R's idioms
#
# | In R | In Python |
# |---|---|
# | `factor(g)`, `I(x^2)`, `poly(x, 2)` | `C(g)`, `I(x**2)`, `poly(x, 2)` |
# | `(Intercept)` | `Intercept` |
# | `rq(..., weights = pop, subset = year >= 1990)` | `from_formula(..., weights="pop", subset="year >= 1990")` |
# | plm's `effect = "twoways"` | `fe(node) + fe(time)` in the formula |
# | GNAR's lags and stages | `lag(y, 1:2) + net(W, lag=1:2, stage=1:2)` |
# | `rq(..., tau = c(.25, .75))` | `TGNQ.from_formula(..., taus=[0.25, 0.75]).fit(G=1, H=1)` |
# | `summary(fit, se = "ker")` | `res.with_cov("kernel").summary()` |
# | `coef`, `confint`, `vcov`, `broom::tidy` | `res.params`, `res.conf_int()`, `res.cov_params()`, `res.tidy()` |
# | `set.seed(1)` | `fit(..., seed=1)` |
# | `readRDS`, `load` | `tgnq.read_panel` and `tgnq.read_network` read `.rds` and `.rda` |
#
# ## From the paper's matrices
#
# If your data are a response matrix, a covariate array and an adjacency matrix, skip the formula.
# `y` is N × (T + 1), `X` is N × T × p, and row i of `A` lists whom i follows. The rows of `A` are
# normalised for you, and no intercept is added unless you ask.

# %%
import numpy as np
import pandas as pd

import tgnq

sample = tgnq.simulate.panel(G=2, N=100, T=50)
y = sample.data["y"].to_numpy()
X = np.dstack([sample.data["x1"][:, 1:], sample.data["x2"][:, 1:]])
A = sample.network.toarray()

model = tgnq.TGNQ(y, X, A)
res = model.fit(G=2, H=2)
res.params.loc[0.5].unstack().round(3)

# %% [markdown]
# | In the paper | Here |
# |---|---|
# | $\theta_{gh}(\tau)$ | `res.theta`; the term `net(W)[h]` in `res.params` |
# | $\nu_g(\tau)$, $\gamma_g(\tau)$ | the terms `lag(y)`, and `x1`, `x2` |
# | $g_i$, $h_j$ | `res.memberships` |
# | Algorithm 1, Algorithm 2 | `algorithm="vanilla"`, `algorithm="enhanced"` |
# | the oracle estimator | `row_groups=` and `col_groups=` |
# | additive, multiplicative, QGNAR | `structure="additive"`, `"multiplicative"`, `"oneway"` |
# | QIC | `model.select()` |
#
# ## The paper's algorithms beside the default
#
# All three minimise the same loss and end at a fixed point of Algorithm 1. None is sure to find
# the global minimum. Here are their losses on four panels.

# %%
losses = {}
for seed in range(4):
    model = tgnq.simulate.panel(G=2, N=100, T=50, seed=seed).model()
    names = ("vanilla", "enhanced", "anneal")
    losses[seed] = {name: model.fit(2, 2, algorithm=name, refine=False).loss for name in names}
print(pd.DataFrame(losses).rename_axis(columns="panel").round(6))

# %% [markdown]
# With the `r` extra, `algorithm="enhanced", solver="quantreg", proposals="ceoptim"` runs the
# paper's recipe through the R packages that it names.
#
# ## Comparing with results that you have
#
# Pass your memberships as `row_groups` and `col_groups`. They keep their numbers, and the
# coefficients and `nid` standard errors are then quantreg's for each row group. If a search here
# gives other groups, compare the losses: lower is better. Expect these differences:
#
# - **Group numbers.** Estimated row groups are numbered by rising mean response, and column groups
#   by falling mean network effect.
# - **Refinement** follows the paper's rule where it can enumerate, and is
#   [more cautious](../docs/mathematics.md#refinement) where it cannot.
# - **Multiplicative standard errors** are joint over α and β, so they are wider than those that
#   hold one of them fixed.
# - **Small and awkward cases fit.** One covariate, one quantile, a group of one node, a node that
#   follows nobody, and a dummy that is constant within a group are all allowed.

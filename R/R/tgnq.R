#' Fit a two-way grouped network quantile autoregression
#'
#' Sorts the nodes into `G` row groups, by how they respond, and `H` column groups, by how they
#' influence their followers, and estimates each group's coefficients at each quantile.
#'
#' @section The formula:
#' R evaluates the formula, so `factor()`, `poly()`, `I()`, interactions, contrasts and the
#' formula's environment mean what they mean in [lm()]. These terms are added.
#'
#' * `net(W)` is the mean lagged response of those whom a node follows, split by their column
#'   group. It takes `lag = 2` or `lag = 1:2` for earlier periods, `stage = 2` for the nodes two
#'   edges away (or a list of stages),
#'   `of = x` for another variable than the response, `normalize = FALSE` for the
#'   weighted sum, and `time = "year"` for a network that changes. Several `net()` terms share
#'   one pair of memberships.
#' * In `net()` everyone follows everyone else, and in `net(within = sector)` those with the same
#'   label.
#' * `fe(node)` gives each node its own intercept at each quantile, and `fe(time)` each period.
#'   `fe(sector:time)` gives one to each label and period. `fe(node, slopes = x)` adds a slope for
#'   each node, on one term or a `list()` of them; `slopes = time` is a trend.
#'
#' These operators follow the nodes and times, whatever the order of the rows. They nest, as in
#' `lag(ewm(abs(diff(y)), 3))`.
#'
#' * `lag(x, k = 1)` is the same node's value `k` periods earlier. It never crosses a gap.
#'   `lag(x, 0:2)` makes a term of each lag.
#' * `diff(x)` is the change since the period before, `rolling(x, 7)` the trailing mean, and
#'   `ewm(x, halflife)` the exponential mean.
#' * `common(x)` is the period's mean over the nodes, or with `by = sector` over those with the
#'   same label. `slag(x, W)` is its weighted mean over those whom the node follows.
#'
#' Functions that work by position, such as `cumsum()` and `data.table::shift()`, would read
#' other nodes' rows, and are refused. So is `offset()`. `lag()` also works in your own functions.
#'
#' A fit keeps what a term learns in the formula, as in `I(x - mean(x))` or `scale(x)[, 1]`. If
#' it learns out of sight, as in `rank(x)` or a function of your own, [predict()][predict.tgnq]
#' and [forecast()][forecast.tgnq] refuse data from which it would learn something else.
#'
#' @section The network:
#' Row i of a matrix lists whom i follows; in an edge list or a directed graph, the first end
#' follows the second. `W` may be a matrix, a `Matrix`, an `igraph` graph, spdep's `nb` or
#' `listw`, GNAR's `GNARnet` (weighted by inverse distance), or a data frame with the columns
#' `source` and `target` and optionally `weight`. Other usual pairs work too, in either order:
#' `from` and `to`, `src` and `dst`, `follower` and `followee` or `followed`. Two columns with any
#' other names are taken in their order, with a warning.
#'
#' Dimnames, vertex names and region ids are matched with the nodes. Without them the nodes are
#' taken in the order of a factor's levels or a matrix's columns, or else sorted with `"s2"` before
#' `"s10"`. There is a warning if the data or [sort()] put them in another order.
#'
#' A network that changes is an edge list with the column that `time =` names, an array with
#' that dimension (by default its third), or a list of networks named by their dates. A date's
#' edges hold until the next date.
#'
#' @section Options of the estimator:
#' These go in `...`. The first value listed is the default.
#' \describe{
#'   \item{`seed`}{0. The same seed gives the same fit; `set.seed()` has no effect on it.}
#'   \item{`algorithm`}{`"anneal"`, or the paper's `"vanilla"` (Algorithm 1) or `"enhanced"`
#'     (Algorithm 2).}
#'   \item{`effort`}{`"default"`, `"fast"` or `"thorough"`.}
#'   \item{`init`}{`"auto"`, `"random"`, `"kmeans"` or `"laplacian"`.}
#'   \item{`solver`}{`"native"`, `"smoothed"`, `"statsmodels"` or `"quantreg"`, with
#'     `solver_options` such as `list(method = "fn")`.}
#'   \item{`proposals`}{`"native"` or `"ceoptim"`, for Algorithm 2.}
#'   \item{`refine`}{`TRUE`: refine the memberships, then refit.}
#'   \item{`cov_type`}{`"nid"`, or another of [with_cov()], with a list of `cov_options`.}
#'   \item{`row_groups`, `col_groups`}{Known groups, which fix that side: a vector named by node,
#'     a column of the data or its name, or a data frame like that of [memberships()]. An unnamed
#'     vector is read like a network without labels.}
#'   \item{`start`}{An earlier fit, from whose groups a short search starts; `G` and `H` are then
#'     its own by default. This is for refitting on slightly different data.}
#'   \item{`n_jobs`}{The number of threads; -1 is one for each core.}
#'   \item{`progress`}{Whether to show a bar; by default only on a terminal.}
#' }
#'
#' @param formula A formula such as `y ~ lag(y) + net(W) + x`.
#' @param data A data frame or `pdata.frame` with a row for each node and time. Or a list that
#'   holds one as `data` beside networks, as [tgnq_simulate()] and [load_weibo()] return. Or a
#'   matrix, `ts` or `zoo` with a row for each time and a column for each node, which is the
#'   response under whatever name the formula gives it; for covariates, a named list of these.
#' @param G,H The numbers of row and column groups. Leave `H` out of a one-way model or one
#'   without `net()`, and either where its groups are given.
#' @param node,time The names of the columns that identify a row; by default a
#'   `pdata.frame`'s index. Times may be numbers, dates, date-times, `yearmon`, `yearqtr` or a
#'   factor.
#' @param tau The quantile levels, which share one set of memberships. Python's name for them,
#'   `taus`, works too.
#' @param structure The network effects are `"general"`, `"additive"`, `"multiplicative"`, or
#'   `"oneway"`, in which a node's column group is its row group.
#' @param networks A named list in which `net()` looks first.
#' @param freq The time step, inferred by default: a number; for dates `"day"`, `"business day"`,
#'   `"week"`, `"month"`, `"quarter"`, `"year"` or a pandas frequency such as `"15min"`; or
#'   `"observed"`, where each distinct time follows the one before.
#' @param contrasts As in [lm()].
#' @param ... Options of the estimator; see below.
#' @param weights A weight for each row's check loss, as in `quantreg::rq()`: an expression in the
#'   data's columns, a column's name or a vector.
#' @param subset The rows that enter the loss, as in [lm()]. Lags still read all rows. Here
#'   and in `weights`, a name is a column, else a variable of the function in which you wrote it,
#'   else one of the formula's environment.
#' @param na.action Rows with a missing value are dropped, and counted in the summary. With
#'   `na.exclude`, `fitted()` and `residuals()` are `NA` there; `na.fail` refuses such data.
#' @return A list of class `tgnq`, which holds only R data and so can be kept with [saveRDS()].
#'   Beside its [methods][summary.tgnq] it has `G`, `H`, `tau`, `loss` (the mean check loss),
#'   `qic`, `converged`, `theta` (the first `net()` term's effects by row group, column group
#'   and quantile), `network_effects` (a list of those of every term), `fixed_effects` (by node
#'   and quantile), `node_slopes` (by node, term and quantile) and `time_effects` (by time and
#'   quantile; with labels, by node first).
#' @references Liu, Xu, Fan and Zhu. Two-way Homogeneity Pursuit for Quantile Network Vector
#'   Autoregression. arXiv 2404.18732.
#' @seealso [tgnq_select()] to choose `G` and `H`, [diagnose()] to check the groups and the network,
#'   [averaged()] for intervals that allow for uncertain groups.
#' @examplesIf tgnq_available()
#' income <- load_us_income()
#' W <- income$W
#' fit <- tgnq(y ~ lag(y) + net(W) + war, income$data, G = 2, H = 2, effort = "fast")
#' fit
#' head(memberships(fit))
#' @export
tgnq <- function(formula, data, G = NULL, H = NULL, node = "node", time = "time",
                 tau = c(0.1, 0.3, 0.5, 0.7, 0.9), structure = "general", networks = NULL,
                 freq = NULL, contrasts = NULL, ..., weights = NULL, subset = NULL,
                 na.action = stats::na.omit) { # nolint: object_name_linter.
  options <- given(G = G, H = H, ...)
  found <- warning_once(estimate("fit", match.call(), environment(), parent.frame(), options))
  new_fit(found$reply, found$model)
}

#' Fit a two-way grouped network quantile autoregression
#'
#' Sorts the nodes into `G` row groups, by how they respond, and `H` column groups, by how they
#' influence their followers, and estimates each group's coefficients at each quantile.
#'
#' @section The formula:
#' R evaluates the formula, so `factor()`, `poly()`, `I()`, interactions, contrasts and the
#' formula's environment mean what they mean in [lm()]. Three functions are added.
#'
#' * `lag(x, k = 1)` is the same node's value `k` periods earlier. It never crosses a gap.
#' * `net(W)` is the mean lagged response of those whom a node follows, split by their column
#'   group. `net(W, normalize = FALSE)` is the weighted sum.
#' * `fe(node)` gives each node its own intercept at each quantile.
#'
#' Rows with a missing value are dropped, and counted in the summary.
#'
#' @section The network:
#' Row i of a matrix lists whom i follows; in an edge list or a directed graph, the first end
#' follows the second. `W` may be a matrix, a `Matrix`, an `igraph` graph, or a data frame with
#' the columns `source` and `target` (or `from` and `to`, `follower` and `followee`, or just two
#' columns) and optionally `weight`. Dimnames and vertex names are matched with the nodes. Without
#' them the rows are the nodes in sorted order, or in the order of a factor's levels.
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
#'     or a data frame like that of [memberships()].}
#'   \item{`n_jobs`}{The number of threads; -1 is one for each core.}
#'   \item{`progress`}{Whether to show a bar; by default only on a terminal.}
#' }
#'
#' @param formula A formula such as `y ~ lag(y) + net(W) + x`.
#' @param data A data frame with a row for each node and time. Or a list that holds one as `data`
#'   beside networks, as [tgnq_simulate()] and [load_weibo()] return.
#' @param G,H The numbers of row and column groups. Leave `H` out of a one-way model or one
#'   without `net()`, and either where its groups are given.
#' @param node,time The names of the columns that identify a row. Times may be numbers, dates,
#'   date-times or an ordered factor.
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
#' @return A list of class `tgnq`, which holds only R data and so can be kept with [saveRDS()].
#'   Beside its [methods][summary.tgnq] it has `G`, `H`, `tau`, `loss` (the mean check loss),
#'   `qic`, `converged`, `theta` (the network effects by row group, column group and quantile) and
#'   `fixed_effects` (by node and quantile).
#' @references Liu, Xu, Fan and Zhu. Two-way Homogeneity Pursuit for Quantile Network Vector
#'   Autoregression. arXiv 2404.18732.
#' @seealso [tgnq_select()] to choose `G` and `H`, [averaged()] for intervals that allow for
#'   uncertain groups.
#' @examplesIf tgnq_available()
#' income <- load_us_income()
#' W <- income$W
#' fit <- tgnq(y ~ lag(y) + net(W) + war, income$data, G = 2, H = 2, effort = "fast")
#' fit
#' head(memberships(fit))
#' @export
tgnq <- function(formula, data, G = NULL, H = NULL, node = "node", time = "time",
                 tau = c(0.1, 0.3, 0.5, 0.7, 0.9), structure = "general", networks = NULL,
                 freq = NULL, contrasts = NULL, ...) {
  settings <- list(
    formula = formula, data = data, node = node, time = time, tau = tau, structure = structure,
    networks = networks, freq = freq, contrasts = contrasts
  )
  found <- estimate("fit", match.call(), parent.frame(), settings, given(G = G, H = H, ...))
  new_fit(found$reply, found$model)
}

#' Refit with changes
#'
#' As for [lm()], the fit's call is changed and evaluated again. Where the data, the network or
#' another argument can no longer be found, as in a new session, the fit's own copy is used.
#'
#' @param object A fit from [tgnq()].
#' @param formula. Changes to the formula; see [update.formula()].
#' @param ... Arguments of [tgnq()] to change; `NULL` removes one.
#' @param evaluate If `FALSE`, return the call.
#' @return A new plain fit: apply [averaged()] or [jackknife()] to it again if need be.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 30)
#' fit <- tgnq(y ~ lag(y) + net(W) + x1, sim, G = 1, H = 1, tau = 0.5)
#' coef(update(fit, . ~ . + x2, G = 2))
#' @export
update.tgnq <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  formula <- object$formula
  if (!missing(formula.)) {
    variables <- without_axes(object$data, object$design$node, object$design$time)
    expanded <- stats::terms(formula, data = variables)
    formula <- stats::update(stats::formula(expanded), formula.)
  }
  environment(formula) <- with_lost_variables(object)
  changes <- match.call(expand.dots = FALSE)$...
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("option", "Further arguments must be named.")
  }
  call <- object$call
  call$formula <- formula
  call <- as.call(utils::modifyList(as.list(call), as.list(changes)))
  if (!evaluate) {
    return(call)
  }

  caller <- parent.frame()
  value_of <- function(name) {
    value <- tryCatch(eval(call[[name]], caller), error = identity)
    # A data frame called data or df leaves a function of that name behind.
    if (inherits(value, "error") || is.function(value)) object$arguments[[name]] else value
  }
  unchanged <- setdiff(names(call)[-1], c("formula", names(changes)))
  values <- c(sapply(unchanged, value_of, simplify = FALSE), Filter(Negate(is.null), list(...)))
  fit <- do.call(tgnq, c(list(formula = formula), values))
  fit$call <- call
  fit
}

with_lost_variables <- function(object) {
  env <- environment(object$formula)
  copies <- as.list(environment(object$design$terms), all.names = TRUE)
  is_lost <- function(name) {
    value <- get0(name, env)
    is.null(value) || (is.function(value) && !is.function(copies[[name]]))
  }
  lost <- Filter(is_lost, names(copies))
  if (length(lost)) list2env(copies[lost], parent = env) else env
}

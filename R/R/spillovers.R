#' How shocks travel through the network
#'
#' These use the transition matrices at a quantile, made of the network effects and the response's
#' own lags. They hold the quantile fixed for every node and period, so they are not quantiles of
#' a multi-step outcome; for those, see [forecast.tgnq()].
#'
#' @param object A fit from [tgnq()] or [averaged()].
#' @param shock Nodes, each raised by one; or a vector of sizes named by node.
#' @param steps How many periods to follow the shock. Step 0 is the shock itself.
#' @param tau Fitted levels; one for `transition_matrix()`.
#' @param lag Which lag's matrix; by default the first, with a warning if there are others.
#' @param net Whether to add `net` and `total_net`: what each node sends less what it receives.
#' @param intervals Whether to add pointwise intervals, from draws of the coefficients under the
#'   fit's covariance. An averaged fit also draws each node's groups. The limits are in columns
#'   such as `sent_lower` and `sent_upper`, or for a response `lower` and `upper`.
#' @param level Their confidence level.
#' @param ... The number of `draws` (500) and their `seed` (0).
#' @return `spillovers()` gives a list of data frames. `nodes` has the influence `sent` and
#'   `received` after one period, and their totals over all periods, which are `NA` unless the
#'   spectral radius is below one. `row_groups` and `col_groups` have means by group, and `flows`
#'   the sums between groups.
#'
#'   `impulse_response()` gives a data frame by quantile, node and step; `transition_matrix()` a
#'   sparse matrix whose rows receive; and `spectral_radius()` a value for each quantile.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W), load_us_income(), G = 1, H = 1, tau = 0.5)
#' head(spillovers(fit, net = TRUE)$nodes)
#' subset(impulse_response(fit, "Ohio", steps = 2, intervals = TRUE), node == "Indiana")
#' spectral_radius(fit)
#' @export
spillovers <- function(object, net = FALSE, intervals = FALSE, level = 0.95, ...) {
  check_level(level)
  found <- ask_fit(object, "spillovers", net = net, intervals = intervals, alpha = 1 - level, ...)
  found$nodes <- with_nodes(found$nodes, object)
  found
}

#' @rdname spillovers
#' @export
impulse_response <- function(object, shock, steps = 10, tau = NULL, intervals = FALSE,
                             level = 0.95, ...) {
  check_fit(object)
  check_level(level)
  are_sizes <- is.numeric(shock) && !is.null(names(shock))
  labels <- if (are_sizes) names(shock) else shock
  nodes <- align_nodes(labels, object$nodes, "shock", "option", complete = FALSE)
  if (!length(nodes) || anyDuplicated(nodes)) {
    abort("option", "shock must name one or more nodes, each once.")
  }
  sizes <- if (are_sizes) shock else rep(1, length(nodes))
  table <- ask_python(
    "impulse_response",
    state = object$state, nodes = I(nodes), sizes = I(sizes),
    options = given(steps = steps, tau = tau, intervals = intervals, alpha = 1 - level, ...)
  )
  with_nodes(table, object)
}

#' @rdname spillovers
#' @export
transition_matrix <- function(object, tau, lag = NULL) {
  check_fit(object)
  entries <- ask_python("transition_matrix", state = object$state, tau = tau, lag = lag)
  labelled_matrix(entries, object$nodes)
}

#' @rdname spillovers
#' @export
spectral_radius <- function(object) {
  check_fit(object)
  stats::setNames(ask_python("spectral_radius", state = object$state), tau_labels(object$tau))
}

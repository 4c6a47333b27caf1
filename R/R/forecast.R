#' Forecast several periods ahead
#'
#' Simulates paths from the fitted quantiles, interpolated linearly in `qnorm(tau)` and extended
#' so into the tails. The first step is exact.
#'
#' Later steps follow the simulated response through `net()`, the operators listed in [tgnq()],
#' interactions, arithmetic, comparisons, `ifelse()`, `pmin()`, `pmax()`, `abs()`, `sign()`,
#' `sqrt()`, `tanh()`, and logarithms and exponentials. With the response inside any other
#' function, as in `poly(lag(y), 2)`, a forecast reaches only as far as that lag.
#'
#' @param object A fit from [tgnq()], [averaged()] or [combined()].
#' @param steps How many periods after the sample.
#' @param newdata The future values of covariates that vary over time: a data frame by time, or by
#'   node and time. Without a time column it has one row for each step, or one for all. A named
#'   list of time-by-node matrices works too.
#' @param tau The levels to report; by default the fitted ones.
#' @param ... The number of `paths` (1000), their `seed` (0), and `tails`, the shape beyond the
#'   outermost fitted quantiles: `"normal"`, or `"empirical"`, the default with joint shocks.
#' @param shocks `"independent"` draws each node's quantile level by itself. `"joint"` resamples
#'   whole periods of the fit's residual ranks, which keeps the dependence between nodes. Use it
#'   with `aggregate`.
#' @param aggregate For the quantiles of a sum of nodes: `"sum"`, `"mean"`, weights named by node
#'   (a node left out counts zero), or a matrix or data frame by node with a column for each sum.
#' @return A data frame of `tau`, the node, `step`, the time and `quantile`. Nodes and times have
#'   the class that they have in the data. A sum has no node; several are named in `aggregate`.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W) + war, load_us_income(), G = 1, H = 1)
#' head(forecast(fit, steps = 3, newdata = data.frame(time = 2010:2012, war = 0)))
#' forecast(fit, 2, data.frame(war = 0), tau = c(0.1, 0.9), shocks = "joint", aggregate = "mean")
#' @export
forecast.tgnq <- function(object, steps = 1, newdata = NULL, tau = NULL, ...,
                          shocks = "independent", aggregate = NULL) {
  check_fit(object, also = "tgnq_combined")
  design <- object$design
  if (!is.null(newdata)) newdata <- new_panel_frame(object, newdata, object$last_period)
  ahead <- future_times(object, steps, newdata)
  options <- given(taus = tau, shocks = shocks, aggregate = node_weights(aggregate, object), ...)
  columns <- evaluated_again(future_columns(object, ahead, newdata))
  table <- ask_python(
    "forecast",
    state = object$state, steps = steps, columns = columns, given = ahead$given, options = options
  )
  table[[design$time]] <- ahead$times[table$step]
  series <- if (is.null(aggregate)) "node" else if (length(dim(aggregate)) == 2) "aggregate"
  table <- table[c("tau", series, "step", design$time, "quantile")]
  if (is.null(aggregate)) with_nodes(table, object) else table
}

is_weights <- function(x) (is.numeric(x) || is.logical(x)) && all(is.finite(x))

# A rule's name as it is; else a list with each sum's weights, in the order of the nodes.
node_weights <- function(aggregate, object) {
  if (is.null(aggregate) || is_text(aggregate)) {
    return(aggregate)
  }
  if (length(dim(aggregate)) < 2) aggregate <- cbind(weight = c(aggregate))
  sums <- as.list(as.data.frame(aggregate))
  sums <- sums[names(sums) != object$design$node]
  if (!length(sums) || !all(vapply(sums, is_weights, NA)) || anyDuplicated(colnames(aggregate))) {
    abort(
      "option", "aggregate must be \"sum\", \"mean\", or finite weights by node: a named vector, ",
      "or a table with a column of its own name for each sum."
    )
  }
  rows <- rows_by_node(aggregate, "aggregate", object)
  if (sum(!is.na(rows)) < nrow(aggregate)) {
    abort("option", "aggregate has weights for other nodes than ", a_few(object$nodes), ".")
  }
  lapply(sums, function(weights) I(replace(as.numeric(weights)[rows], is.na(rows), 0)))
}

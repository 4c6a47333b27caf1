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
#' @param object A fit from [tgnq()] or [averaged()].
#' @param steps How many periods after the sample.
#' @param newdata The future values of covariates that vary over time: a data frame by time, or by
#'   node and time. Without a time column it has one row for each step, or one for all. A named
#'   list of time-by-node matrices works too.
#' @param tau The levels to report; by default the fitted ones.
#' @param ... The number of `paths` (1000) and their `seed` (0).
#' @return A data frame of `tau`, the node, `step`, the time and `quantile`. Nodes and times have
#'   the class that they have in the data.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W) + war, load_us_income(), G = 1, H = 1)
#' head(forecast(fit, steps = 3, newdata = data.frame(time = 2010:2012, war = 0)))
#' @export
forecast.tgnq <- function(object, steps = 1, newdata = NULL, tau = NULL, ...) {
  design <- object$design
  if (!is.null(newdata)) newdata <- new_panel_frame(object, newdata, object$last_period)
  ahead <- future_times(object, steps, newdata)
  options <- given(taus = tau, ...)
  columns <- evaluated_again(future_columns(object, ahead, newdata))
  table <- ask_python(
    "forecast",
    state = object$state, steps = steps, columns = columns, options = options
  )
  unknown <- object$nodes[unique(table$node[is.na(table$quantile)])]
  if (length(unknown)) {
    warn("Forecasts for ", a_few(unknown), " are NA: they rest on values that the sample lacks.")
  }
  table[[design$time]] <- ahead$times[table$step]
  with_nodes(table[c("tau", "node", "step", design$time, "quantile")], object)
}

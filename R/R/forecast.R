#' Forecast several periods ahead
#'
#' Simulates paths from the fitted quantiles, interpolated linearly in `qnorm(tau)` and extended
#' so into the tails. The first step is exact. Beyond it, the response may enter the formula only
#' through `net()` and plain lags such as `lag(y, 2)`, alone or in interactions.
#'
#' @param object A fit from [tgnq()] or [averaged()].
#' @param steps How many periods after the sample.
#' @param newdata The future values of covariates that vary over time: a data frame by time, or by
#'   node and time. Without a time column it has one row for each step, or one for all.
#' @param tau The levels to report; by default the fitted ones.
#' @param ... The number of `paths` (1000) and their `seed` (0).
#' @return A data frame of `tau`, the node, `step`, the time and `quantile`.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W) + war, load_us_income(), G = 1, H = 1)
#' head(forecast(fit, steps = 3, newdata = data.frame(time = 2010:2012, war = 0)))
#' @export
forecast.tgnq <- function(object, steps = 1, newdata = NULL, tau = NULL, ...) {
  design <- object$design
  if (!is.null(newdata)) newdata <- as_panel_frame(newdata, "newdata")
  ahead <- future_times(object, steps, newdata)
  columns <- future_columns(object, ahead, newdata)
  options <- given(taus = tau, ...)
  table <- ask_python(
    "forecast",
    state = object$state, steps = steps, columns = columns, options = options
  )
  table[[design$time]] <- ahead$times[table$step]
  with_nodes(table[c("tau", "node", "step", design$time, "quantile")], object)
}

# The times to forecast, and the step that each row of newdata belongs to.
future_times <- function(object, steps, newdata) {
  name <- object$design$time
  past <- object$data[[name]]
  axis <- if (name %in% names(newdata)) {
    as_axis(droplevels(newdata[name]), name, "time", by_wall_clock(past))
  }
  reply <- ask_python("future", state = object$state, steps = steps, given = axis)
  row_steps <- if (!is.null(axis)) reply$steps[axis$codes]
  times <- if (!is.null(reply$times)) {
    times_like(reply$times, past)
  } else if (!is.null(axis)) {
    value_by_code(newdata[[name]], row_steps)
  } else {
    past[rep(NA_integer_, steps)]
  }
  list(times = times, row_steps = row_steps)
}

# The row of newdata for each future cell, by whichever of node and step newdata has.
rows_of_cells <- function(object, newdata, row_steps, node, step) {
  name <- object$design$node
  row_nodes <- if (name %in% names(newdata)) {
    align_nodes(newdata[[name]], object$nodes, "newdata", "data", complete = FALSE)
  }
  if (is.null(row_nodes) && is.null(row_steps) && nrow(newdata) > 1) {
    if (nrow(newdata) != max(step)) {
      abort("data", "Without a time column, newdata needs one row, or one for each step.")
    }
    row_steps <- seq_len(nrow(newdata))
  }
  keys <- paste(row_nodes %||% 0, row_steps %||% 0)
  wanted <- paste(node * !is.null(row_nodes), step * !is.null(row_steps))
  if (anyDuplicated(keys[keys %in% wanted])) {
    abort("data", "newdata has more than one row for a node and time.")
  }
  match(wanted, keys)
}

# Each node's value of a variable that never changes over time; else NULL.
value_by_node <- function(values, nodes) {
  known <- !is.na(values)
  first <- values[known][match(seq_len(max(nodes)), nodes[known])]
  if (is.null(dim(values)) && all(values[known] == first[nodes[known]])) first
}

# Evaluates the formula on the sample followed by the future, and returns the future's columns.
future_columns <- function(object, ahead, newdata) {
  design <- object$design
  node <- rep(seq_along(object$nodes), length(ahead$times))
  step <- rep(seq_along(ahead$times), each = length(object$nodes))
  in_sample <- object$layout$period <= object$last_period
  past <- object$data[in_sample, union(c(design$node, design$time), design$columns), drop = FALSE]
  future <- past[rep(NA_integer_, length(node)), , drop = FALSE]
  rows <- if (!is.null(newdata)) rows_of_cells(object, newdata, ahead$row_steps, node, step)

  covariates <- setdiff(design$columns, c(design$node, design$time, all.vars(design$terms[[2]])))
  for (name in covariates) {
    steady <- value_by_node(object$data[[name]], object$layout$node)
    values <- if (name %in% names(newdata)) newdata[[name]][rows] else steady[node]
    if (!is.null(values)) future[[name]] <- values
  }
  future[[design$node]] <- object$nodes[node]
  if (design$time %in% design$columns) future[[design$time]] <- ahead$times[step]

  layout <- list(
    node = c(object$layout$node[in_sample], node),
    period = c(object$layout$period[in_sample], object$last_period + step)
  )
  is_future <- layout$period > object$last_period
  whole <- rbind(past, future, make.row.names = FALSE)
  evaluated <- evaluate_design(design, whole, layout, is_future)
  columns <- lapply(evaluated$columns[-1], `[`, is_future)
  for (j in which(vapply(columns, anyNA, NA))) {
    refuse_future(evaluated$labels[j + 1], is.na(columns[[j]]), future, covariates, object)
  }
  columns
}

# Says why the regressor `label` is `unknown` in some future cells.
refuse_future <- function(label, unknown, future, covariates, object) {
  n_nodes <- length(object$nodes)
  step <- (which(unknown)[1] - 1) %/% n_nodes + 1
  at_step <- unknown[(step - 1) * n_nodes + seq_len(n_nodes)]
  if (!all(at_step)) {
    abort(
      "data", "'", label, "' is unknown at step ", step, " for ", a_few(object$nodes[at_step]),
      ": it rests on a value that is missing in newdata or at the end of the sample."
    )
  }
  is_lacking <- function(name) anyNA(future[[name]]) && grepl(name, label, fixed = TRUE)
  lacking <- Filter(is_lacking, covariates)
  if (length(lacking)) {
    abort(
      "data", "Step ", step, " of the forecast needs future values of ", a_few(lacking),
      ". Pass them in newdata."
    )
  }
  abort(
    "formula", "Cannot work out '", label, "' at step ", step, ". Past the first step, the ",
    "response may enter only through net() and plain lags, alone or in interactions."
  )
}

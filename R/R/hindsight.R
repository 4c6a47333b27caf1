# R evaluates its part of a formula once, on the whole data. That is safe in a backtest only where
# no value rests on later periods. Like functions that work by position, the others are found by
# what they do: their values change when the data end at an origin.

check_known_future <- function(design, steps) {
  # Later values of the response's columns must not pass for known covariates.
  outcomes <- setdiff(all.vars(design$terms[[2]]), c(design$node, design$time))
  check_horizon(design, steps, c(whole_response, intersect(outcomes, design$columns)))
}

check_hindsight <- function(model, origins) {
  design <- model$design
  exprs <- c(
    variables_of(design)[replace(is_regressor(design), 1, TRUE)],
    lapply(design$net, function(term) panel_arguments(term)$of),
    design$effects$slopes, unlist(design$effects$labels)
  )
  for (expr in exprs) check_at_origins(expr, design, model, origins)
  for (name in names(Filter(is_row_expression, model$arguments))) {
    argument <- model$arguments[[name]]
    by_row <- if (name == "subset") chosen_rows else function(value, data) value
    check_at_origins(argument$expr, seen_by(argument, design), model, origins, by_row)
  }
}

check_at_origins <- function(expr, design, model, origins, by_row = function(value, data) value) {
  if (is_by_row(expr, design) || !length(variables_in(expr))) {
    return(invisible())
  }
  periods <- model$layout$period
  value_in <- function(rows) {
    by_row(value_in_rows(expr, rows, design, model), model$data[rows, 0, drop = FALSE])
  }
  whole <- value_in(seq_along(periods))
  for (origin in if (NROW(whole) == length(periods)) origins) {
    rows <- which(periods <= origin)
    if (!is_close(rows_of(whole, rows), tryCatch(value_in(rows), error = function(e) NULL))) {
      abort(
        "formula", "'", deparse1(expr), "' rests on the whole data, so a backtest would let the ",
        "future into its forecasts. Fix what it learns, as in poly(x, 2, raw = TRUE), ",
        "scale(x, 10, 2) or ns(x, knots = 5, Boundary.knots = c(0, 9)), or use the variable as it ",
        "is."
      )
    }
  }
}

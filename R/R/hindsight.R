# R evaluates its part of a formula once, on the whole data. That is safe in a backtest only where
# no value rests on later periods. Like functions that work by position, the others are found by
# what they do: their values change when the data end at an origin.

check_hindsight <- function(model, settings, first_target, steps) {
  design <- model$design
  # Later values of the response's columns must not pass for known covariates.
  outcomes <- setdiff(all.vars(design$terms[[2]]), c(design$node, design$time))
  check_horizon(design, steps, c(whole_response, intersect(outcomes, design$columns)))

  exprs <- c(
    variables_of(design)[replace(is_regressor(design), 1, TRUE)],
    lapply(design$net, function(term) net_arguments(term)$of),
    Filter(is.language, settings[c("weights", "subset")])
  )
  periods <- model$layout$period
  origins <- sort(unique(periods[periods >= first_target - 1 & periods < max(periods)]))
  for (expr in Filter(function(expr) !is_by_row(expr, design), exprs)) {
    value_in <- function(rows) plain_values(value_in_rows(expr, rows, design, model))
    whole <- value_in(seq_along(periods))
    if (nrow(whole) != length(periods)) next
    for (origin in origins) {
      rows <- which(periods <= origin)
      then <- tryCatch(value_in(rows), error = function(e) NULL)
      if (!isTRUE(all.equal(c(whole[rows, ]), c(then), tolerance = 1e-12))) refuse_hindsight(expr)
    }
  }
}

plain_values <- function(x) as.matrix(if (is.factor(x)) as.character(x) else unclass(x))

refuse_hindsight <- function(expr) {
  abort(
    "formula", "'", deparse1(expr), "' rests on the whole data, so a backtest would let the ",
    "future into its forecasts. Fix what it learns, as in poly(x, 2, raw = TRUE), ",
    "scale(x, 10, 2) or ns(x, knots = 5, Boundary.knots = c(0, 9)), or use the variable as it is."
  )
}

#' Combine a grid's fits
#'
#' The mean of the fits' quantiles, weighted by their out-of-sample loss. A grid that was chosen by
#' QIC is cross-validated first.
#'
#' @param grid A result of [tgnq_select()].
#' @param ... `n_jobs` and `progress`, as in [tgnq()].
#' @return An object for [predict()][predict.tgnq], `fitted()`, `residuals()`, [score()] and
#'   [forecast()][forecast.tgnq]. It has no groups or coefficients of its own. `tidy()` gives each
#'   fit's `G`, `H`, `loss` and `weight`, and `plot()` draws the weights.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 40)
#' mixed <- combined(tgnq_select(y ~ lag(y), sim, G = 1:3, criterion = "cv", effort = "fast"))
#' mixed
#' head(forecast(mixed))
#' @export
combined <- function(grid, ...) {
  if (!inherits(grid, "tgnq_select")) abort("option", "Expected a result of tgnq_select().")
  reply <- ask_python("combined", state = grid$state, options = given(...))
  model <- unclass(grid$best)[intersect(setdiff(model_parts, "call"), names(grid$best))]
  new_report(with_predictions(c(model, reply)), "tgnq_combined")
}

#' @export
predict.tgnq_combined <- function(object, ...) predict.tgnq(object, ...)

#' @export
fitted.tgnq_combined <- function(object, ...) fitted.tgnq(object, ...)

#' @export
residuals.tgnq_combined <- function(object, ...) residuals.tgnq(object, ...)

#' @export
forecast.tgnq_combined <- function(object, ...) forecast.tgnq(object, ...)

#' @export
augment.tgnq_combined <- function(x, ...) augment.tgnq(x, ...)

#' @export
formula.tgnq_combined <- function(x, ...) formula.tgnq(x, ...)

#' @export
terms.tgnq_combined <- function(x, ...) terms.tgnq(x, ...)

#' @export
model.frame.tgnq_combined <- function(formula, ...) model.frame.tgnq(formula, ...)

#' @export
weights.tgnq_combined <- function(object, ...) weights.tgnq(object, ...)

#' @export
nobs.tgnq_combined <- function(object, ...) {
  refuse_dots(...)
  sum(used_rows(object))
}

#' @export
plot.tgnq_combined <- function(x, ...) {
  style <- list(
    names.arg = paste0(x$table$G, ", ", x$table$H), col = group_colours(1), border = NA, las = 2,
    xlab = "G, H", ylab = "Weight"
  )
  do.call(graphics::barplot, c(list(x$table$weight), utils::modifyList(style, list(...))))
  invisible(x)
}

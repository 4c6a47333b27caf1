# The positions of fitted levels; NULL means all.
tau_positions <- function(object, tau) {
  if (is.null(tau)) {
    return(seq_along(object$tau))
  }
  found <- if (is.numeric(tau)) match(round(tau, 9), round(object$tau, 9))
  if (!length(found) || anyNA(found)) {
    abort("option", "tau must be among the fitted levels: ", a_few(object$tau, 12), ".")
  }
  found
}

# The rows of the table of coefficients, and of their covariance, at these levels.
rows_at <- function(object, tau) {
  n <- nrow(object$coefficients)
  c(outer(seq_len(n), n * (tau_positions(object, tau) - 1), `+`))
}

# As in quantreg, a single quantile gives a vector.
drop_tau <- function(values) {
  if (ncol(values) == 1) stats::setNames(values[, 1], rownames(values)) else values
}

# Adds tests and intervals, from the normal approximation, to estimates and their errors.
with_inference <- function(table, level = 0.95) {
  check_level(level)
  names(table)[names(table) == "std_error"] <- "std.error"
  margin <- stats::qnorm((1 + level) / 2) * table$std.error
  table$statistic <- table$estimate / ifelse(table$std.error > 0, table$std.error, NA)
  table$p.value <- 2 * stats::pnorm(-abs(table$statistic))
  table$conf.low <- table$estimate - margin
  table$conf.high <- table$estimate + margin
  table
}

#' Coefficients, their covariance and their intervals
#'
#' A coefficient is named by its row group and its term, as in `g2:lag(y)`. The effect of column
#' group 3 on row group 2 is `g2:net(W)[3]`. One that cannot be estimated in its group is `NA`.
#'
#' @param object A fit from [tgnq()].
#' @param tau Some of the fitted levels; by default all.
#' @param parm Names or positions of coefficients within a quantile, terms such as `"lag(y)"`, or
#'   the names of `vcov()`. The rows come in this order, quantile by quantile.
#' @param level The confidence level.
#' @param complete If `FALSE`, leave out what could not be estimated.
#' @param use.fallback Has no effect, since the count is always known.
#' @param ... For `vcov()` and `confint()`, another covariance than the fit's, as in
#'   [summary.tgnq()]. Any other argument is refused.
#' @return `coef()` gives a matrix with a column for each quantile, or a vector at a single one.
#'   `vcov()` and `confint()` have a row for each of its entries, column by column; the covariance
#'   is joint across groups and quantiles. `nobs()` counts the rows in the fit.
#' @seealso [with_cov()] for other standard errors.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W) + x1, tgnq_simulate(N = 30, T = 30), G = 2, H = 1)
#' coef(fit)
#' confint(fit, "lag(y)", tau = 0.5)
#' @export
coef.tgnq <- function(object, tau = NULL, ..., complete = TRUE) {
  refuse_dots(...)
  values <- object$coefficients[, tau_positions(object, tau), drop = FALSE]
  drop_tau(values[complete | rowSums(!is.na(values)) > 0, , drop = FALSE])
}

#' @rdname coef.tgnq
#' @export
vcov.tgnq <- function(object, tau = NULL, ..., complete = TRUE) {
  rows <- rows_at(object, tau)
  covariance <- with_asked_cov(object, ...)$covariance[rows, rows, drop = FALSE]
  if (length(tau) == 1) dimnames(covariance) <- rep(list(rownames(object$coefficients)), 2)
  kept <- complete | !is.na(object$table$estimate[rows])
  covariance[kept, kept, drop = FALSE]
}

#' @rdname coef.tgnq
#' @export
confint.tgnq <- function(object, parm, level = 0.95, tau = NULL, ...) {
  table <- with_inference(with_asked_cov(object, ...)$table, level)[rows_at(object, tau), ]
  bounds <- cbind(table$conf.low, table$conf.high)
  percents <- paste(format(50 * (1 + c(-1, 1) * level), trim = TRUE, digits = 3), "%")
  dimnames(bounds) <- list(rownames(vcov(object, tau)), percents)
  if (missing(parm)) {
    return(bounds)
  }
  names <- rownames(object$coefficients)
  parm <- if (is.numeric(parm) || is.logical(parm)) names[parm] else as.character(parm)
  rows <- unlist(lapply(parm, function(name) {
    found <- which(names %in% name | table$term %in% name | rownames(bounds) %in% name)
    if (!length(found)) {
      abort("option", "The fit has no coefficient '", name, "'. It has ", a_few(names), ".")
    }
    found
  }))
  if (all(parm %in% c(names, table$term))) rows <- rows[order((rows - 1) %/% length(names))]
  bounds[rows, , drop = FALSE]
}

#' @rdname coef.tgnq
#' @export
nobs.tgnq <- function(object, ..., use.fallback = FALSE) { # nolint: object_name_linter.
  refuse_dots(...)
  object$nobs
}

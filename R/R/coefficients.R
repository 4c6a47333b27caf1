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
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    abort("option", "The confidence level must lie between 0 and 1, such as 0.95.")
  }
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
#' @param parm Names or positions of coefficients within a quantile, or terms such as `"lag(y)"`.
#' @param level The confidence level.
#' @param ... Not used.
#' @return `coef()` gives a matrix with a column for each quantile, or a vector at a single one.
#'   `vcov()` and `confint()` have a row for each of its entries, column by column; the covariance
#'   is joint across groups and quantiles. `nobs()` counts the rows in the fit.
#' @seealso [with_cov()] for other standard errors.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W) + x1, tgnq_simulate(N = 30, T = 30), G = 2, H = 1)
#' coef(fit)
#' confint(fit, "lag(y)", tau = 0.5)
#' @export
coef.tgnq <- function(object, tau = NULL, ...) {
  chkDots(...)
  drop_tau(object$coefficients[, tau_positions(object, tau), drop = FALSE])
}

#' @rdname coef.tgnq
#' @export
vcov.tgnq <- function(object, tau = NULL, ...) {
  chkDots(...)
  rows <- rows_at(object, tau)
  covariance <- object$covariance[rows, rows, drop = FALSE]
  if (length(tau) == 1) dimnames(covariance) <- rep(list(rownames(object$coefficients)), 2)
  covariance
}

#' @rdname coef.tgnq
#' @export
confint.tgnq <- function(object, parm, level = 0.95, tau = NULL, ...) {
  chkDots(...)
  table <- with_inference(object$table, level)[rows_at(object, tau), ]
  bounds <- cbind(table$conf.low, table$conf.high)
  percents <- paste(format(50 * (1 + c(-1, 1) * level), trim = TRUE, digits = 3), "%")
  dimnames(bounds) <- list(rownames(vcov(object, tau)), percents)
  if (missing(parm)) {
    return(bounds)
  }
  names <- rownames(object$coefficients)
  if (is.numeric(parm)) parm <- names[parm]
  for (name in setdiff(parm, c(names, table$term, rownames(bounds)))) {
    abort("option", "The fit has no coefficient '", name, "'. It has ", a_few(names), ".")
  }
  bounds[names %in% parm | table$term %in% parm | rownames(bounds) %in% parm, , drop = FALSE]
}

#' @rdname coef.tgnq
#' @export
nobs.tgnq <- function(object, ...) object$nobs

#' @export
formula.tgnq <- function(x, ...) x$formula

derive <- function(object, method, ...) {
  check_fit(object)
  new_fit(ask_python("derive", state = object$state, method = method, options = given(...)), object)
}

#' Change the standard errors after the fit
#'
#' @param object A fit from [tgnq()] or [averaged()].
#' @param cov_type `"nid"`, `"kernel"` and `"iid"` are quantreg's `"nid"`, `"ker"` and `"iid"`.
#'   `"cluster"` allows for shocks shared within a period, and `"driscoll-kraay"` also for their
#'   persistence.
#' @param ... `bandwidth` (`"hall-sheather"` or `"bofinger"`); for the last two types `density`
#'   (`"nid"`, `"kernel"` or `"iid"`); and for the last, the number of `lags`.
#' @return The same fit with the new covariance, which every method then uses.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W), load_us_income(), G = 1, H = 1, tau = 0.5)
#' confint(fit)
#' confint(with_cov(fit, "cluster"))
#' @export
with_cov <- function(object, cov_type, ...) {
  if (identical(cov_type, "ker")) cov_type <- "kernel"
  fit <- derive(object, "with_cov", cov_type = cov_type, ...)
  # So that update() keeps the choice.
  fit$call$cov_type <- cov_type
  fit$call <- as.call(utils::modifyList(as.list(fit$call), list(cov_options = NULL)))
  if (...length()) fit$call$cov_options <- list(...)
  fit
}

#' Correct the bias of a short panel
#'
#' The half-panel jackknife: twice the coefficients, less the mean of those from the two halves of
#' the periods. It is meant for models with `fe(node)`. Groups and standard errors are unchanged.
#'
#' @param object A fit from [tgnq()].
#' @return The fit with corrected coefficients.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 20)
#' fit <- tgnq(y ~ lag(y) + net(W) + fe(node), sim, G = 1, H = 1, tau = 0.5)
#' cbind(plain = coef(fit), corrected = coef(jackknife(fit)))
#' @export
jackknife <- function(object) {
  if (inherits(object, "tgnq_averaged")) abort("option", "An averaged fit has no jackknife.")
  derive(object, "jackknife")
}

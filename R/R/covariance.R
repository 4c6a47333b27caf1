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
  fit$arguments$cov_options <- list(...)
  fit
}

# The fit under the covariance that a method's further arguments ask for. quantreg calls its type
# se, and broom se.type.
with_asked_cov <- function(object, ...) {
  asked <- given(...)
  if (!length(asked)) {
    return(object)
  }
  is_type <- names(asked) %in% c("se", "se.type", "cov_type")
  type <- unique(asked[is_type])
  if (length(type) > 1) abort("option", "Give only one of se, se.type and cov_type.")
  options <- asked[!is_type]
  # A further option of the fit's own covariance leaves its other options as they are.
  if (!length(type)) options <- utils::modifyList(as.list(object$arguments$cov_options), options)
  do.call(with_cov, c(list(object), c(type, object$cov_type)[1], options))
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

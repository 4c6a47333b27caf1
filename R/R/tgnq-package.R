#' @keywords internal
#' @aliases tgnq-package NULL
#' @importFrom stats anova coef confint fitted formula logLik model.frame model.matrix nobs
#' @importFrom stats deviance df.residual predict residuals sigma terms update vcov weights
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @importFrom generics forecast
#' @export
generics::forecast

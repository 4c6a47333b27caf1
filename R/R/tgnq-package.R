#' @keywords internal
#' @aliases tgnq-package NULL
#' @importFrom stats coef confint fitted formula nobs predict residuals update vcov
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

# lmtest and car expect one vector of coefficients, where a fit has a column for each quantile.

stacked <- function(object, tau = NULL, ...) {
  covariance <- vcov(object, tau, ...)
  estimates <- stats::setNames(object$table$estimate[rows_at(object, tau)], rownames(covariance))
  parts <- list(coefficients = estimates, formula = object$formula, nobs = object$nobs)
  structure(c(parts, list(covariance = covariance)), class = "tgnq_stacked")
}

#' @export
vcov.tgnq_stacked <- function(object, complete = TRUE, ...) {
  kept <- complete | !is.na(object$coefficients)
  object$covariance[kept, kept, drop = FALSE]
}

# nolint start: object_name_linter. The names are those of the generics.

# As in lmtest, further arguments are for a function `vcov.`.
stacked_for_lmtest <- function(x, vcov., tau, ...) {
  flat <- if (is.function(vcov.)) stacked(x, tau) else stacked(x, tau, ...)
  covariance <- if (is.function(vcov.)) vcov.(x, ...) else vcov.
  if (!is.null(covariance)) flat$covariance <- own_covariance(covariance, x, tau)
  flat
}

#' Tests by lmtest and car
#'
#' `lmtest::coeftest()`, `lmtest::coefci()` and `car::linearHypothesis()` work on the coefficients
#' of all quantiles, under the names of [vcov.tgnq()]. A hypothesis in the names of [coef.tgnq()]
#' must hold at every quantile.
#'
#' @param x,model A fit from [tgnq()] or [averaged()].
#' @param vcov.,df,parm,level,hypothesis.matrix,rhs As in lmtest and car.
#' @param tau Some of the fitted levels; by default all.
#' @param ... For lmtest, another covariance, as in [summary.tgnq()]. For car, the arguments of its
#'   default method.
#' @return What those functions return for other models.
#' @examplesIf tgnq_available() && requireNamespace("lmtest") && requireNamespace("car")
#' fit <- tgnq(y ~ lag(y) + net(W), load_us_income(), G = 1, H = 1, tau = c(0.1, 0.9))
#' lmtest::coeftest(fit, se = "cluster")
#' car::linearHypothesis(fit, "tau= 0.1:g1:lag(y) = tau= 0.9:g1:lag(y)")
#' @method coeftest tgnq
coeftest.tgnq <- function(x, vcov. = NULL, df = NULL, ..., tau = NULL) {
  lmtest::coeftest(stacked_for_lmtest(x, vcov., tau, ...), df = df)
}

#' @rdname coeftest.tgnq
#' @method coefci tgnq
coefci.tgnq <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ..., tau = NULL) {
  bounds <- lmtest::coefci(stacked_for_lmtest(x, vcov., tau, ...), level = level, df = df)
  if (is.null(parm)) bounds else bounds[rownames(confint(x, parm, tau = tau)), , drop = FALSE]
}

#' @rdname coeftest.tgnq
#' @method linearHypothesis tgnq
linearHypothesis.tgnq <- function(model, hypothesis.matrix, rhs = NULL, ..., vcov. = NULL,
                                  tau = NULL) {
  known <- names(formals(asNamespace("car")$linearHypothesis.default))
  for (name in setdiff(names(given(...)), known)) {
    abort("option", "linearHypothesis() has no '", name, "'. For other errors use with_cov().")
  }
  flat <- stacked_for_lmtest(model, vcov., tau)
  levels <- tau_labels(model$tau)[tau_positions(model, tau)]
  if (is.character(hypothesis.matrix) && length(levels) > 1) {
    at_level <- function(label, text) {
      with_names_rewritten(text, model, function(name, level) {
        own <- tau_labels(model$tau)[written_levels(level, model)]
        paste0(ifelse(nzchar(level), own, label), ":", name)
      })
    }
    each <- lapply(hypothesis.matrix, function(text) unique(vapply(levels, at_level, "", text)))
    if (!is.null(rhs)) rhs <- rep(rep_len(rhs, length(each)), lengths(each))
    hypothesis.matrix <- unlist(each)
  }
  car::linearHypothesis(flat, hypothesis.matrix, rhs, ...)
}

# nolint end

# The user's own covariance, of all the coefficients or of those at `tau`, in the order of vcov().
own_covariance <- function(covariance, object, tau) {
  wanted <- vcov(object, tau)
  whole <- rownames(object$covariance)[rows_at(object, tau)]
  for (names in list(rownames(wanted), whole)) {
    if (all(names %in% rownames(covariance))) {
      return(replace(wanted, TRUE, covariance[names, names]))
    }
  }
  if (!is.null(rownames(covariance)) || !identical(dim(covariance), dim(wanted))) {
    abort("option", "The covariance must be a matrix with the rows and columns of vcov().")
  }
  replace(wanted, TRUE, covariance)
}

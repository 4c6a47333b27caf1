#' The model's terms, frame and weights
#'
#' @param x,object,formula A fit from [tgnq()].
#' @param env Has no effect; [as.formula()] passes it.
#' @param ... Refused, so that no argument is ignored.
#' @return `terms()` has every term, with lists of lags written out. `model.frame()` has the rows
#'   in the fit, and the variables other than `net()` and `fe()`, whose columns depend on the
#'   groups. `weights()` gives those rows' weights, or `NULL`.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y, 1:2) + net(W), load_us_income(), G = 1, H = 1, tau = 0.5)
#' labels(terms(fit))
#' head(model.frame(fit))
#' @export
terms.tgnq <- function(x, ...) {
  refuse_dots(...)
  formula <- x$formula
  environment(formula) <- environment(x$design$terms)
  terms <- whole_terms(formula, x$data, x$design$node, x$design$time)
  environment(terms) <- environment(x$formula)
  terms
}

#' @rdname terms.tgnq
#' @export
formula.tgnq <- function(x, ..., env = NULL) {
  refuse_dots(...)
  x$formula
}

#' @rdname terms.tgnq
#' @export
model.frame.tgnq <- function(formula, ...) {
  refuse_dots(...)
  load_classes(formula$data)
  design <- formula$design
  frame <- evaluated_again(panel_frame(design, formula$data, formula$layout))
  frame <- frame[replace(is_regressor(design), 1, TRUE)]
  frame[["(weights)"]] <- formula$row_weights
  structure(frame[used_rows(formula), , drop = FALSE], terms = stats::terms(formula))
}

#' @rdname terms.tgnq
#' @export
weights.tgnq <- function(object, ...) {
  refuse_dots(...)
  if (length(object$row_weights)) padded(object$row_weights[used_rows(object)], object)
}

#' Compare nested fits, or a fit's quantiles
#'
#' As in quantreg, `anova()` of one fit tests whether its slopes are the same at all quantiles.
#' Of several, from the smallest to the largest, it gives the Wald test of the terms that each adds
#' to the one before. They must have the same rows, quantiles and groups: pass the [memberships()]
#' of one as the others' `row_groups` and `col_groups`, and use `subset` where lags differ.
#'
#' `logLik()`, `AIC()` and `BIC()` are refused. The check loss is no likelihood, and a count of
#' the coefficients would leave out the memberships. Compare the fits' `qic`, or their [score()] on
#' later periods. `model.matrix()` is refused too, since the columns depend on the groups.
#'
#' @param object,... Fits from [tgnq()].
#' @return A table of class `anova`.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 30)
#' small <- tgnq(y ~ lag(y) + net(W), sim, row_groups = sim$groups, col_groups = sim$groups)
#' anova(small)
#' anova(small, update(small, . ~ . + x1 + x2))
#' @export
anova.tgnq <- function(object, ...) {
  fits <- list(object, ...)
  for (name in setdiff(names(fits), "")) {
    abort("option", "anova() takes only fits, not '", name, "'. For other errors use with_cov().")
  }
  lapply(fits, check_fit)
  models <- vapply(fits, function(fit) deparse1(fit$formula), "")
  tests <- if (...length()) {
    Map(added_terms_test, fits[-length(fits)], fits[-1])
  } else {
    list(test_equal_quantiles(object))
  }
  part <- function(name) vapply(tests, function(test) as.numeric(test[[name]]), 0)
  table <- data.frame(part("parameter"), part("statistic"), part("p.value"))
  names(table) <- c("Df", "Chisq", "Pr(>Chisq)")
  rownames(table) <- utils::tail(seq_along(fits), length(tests))
  title <- if (...length()) "Wald tests of the terms that each model adds" else tests[[1]]$method
  notes <- c("", vapply(tests, `[[`, "", "note"))[seq_along(fits)]
  listed <- trimws(paste0("Model ", seq_along(fits), ": ", models, "\n  ", notes))
  heading <- c(paste0(title, "\n"), listed)
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

added_terms_test <- function(small, large) {
  task <- function(fit) {
    list(
      response = fit$y[used_rows(fit)], quantiles = fit$tau, weights = stats::weights(fit),
      structure = fit$structure, "fixed effects" = intersect(c("node", "time"), fit$design$fe),
      "row groups" = fit$memberships$row_group,
      "column groups" = if (!is.null(small$theta)) fit$memberships$col_group
    )
  }
  differing <- names(Filter(Negate(isTRUE), Map(all.equal, task(small), task(large))))
  if (length(differing)) {
    abort(
      "option", "The fits are not nested: they differ in their ",
      toString(sub("response", "rows or response", differing)), ". See ?anova.tgnq."
    )
  }
  known <- coefficient_keys(small)
  keys <- coefficient_keys(large)
  estimated <- rownames(as.matrix(coef(large, complete = FALSE)))
  added <- estimated[!keys[estimated] %in% known]
  if (!length(added) || !all(known %in% keys)) {
    abort("option", "Each fit must have all the terms of the one before, and more.")
  }
  wald_test(large, paste(added, "= 0"))
}

# For each coefficient, text that is the same however its variables are spelt and ordered.
coefficient_keys <- function(fit) {
  variables <- c(variables_of(fit$design)[is_regressor(fit$design)], fit$design$net)
  written <- vapply(variables, deparse1, "", backtick = TRUE)
  keys <- gsub(":", ";", vapply(variables, spelling_key, "", environment(fit$design$terms)))
  names <- text <- rownames(fit$coefficients)
  # The longest go first, since one variable may stand inside another.
  for (i in order(-nchar(written))) {
    text <- gsub(paste0(":", written[i]), paste0(":\n", keys[i]), text, fixed = TRUE)
  }
  stats::setNames(vapply(lapply(strsplit(text, ":"), sort), toString, ""), names)
}

#' @rdname anova.tgnq
#' @export
logLik.tgnq <- function(object, ...) {
  abort(
    "option", "A fit has no likelihood, AIC or BIC: it minimises the check loss, and a count of ",
    "its coefficients would leave out the memberships. Compare fit$qic, or score() on new data."
  )
}

#' @rdname anova.tgnq
#' @export
model.matrix.tgnq <- function(object, ...) {
  abort(
    "option", "A fit has no single model matrix, since its columns depend on the groups. See ",
    "model.frame() for the variables, and with_cov() for robust standard errors."
  )
}

ask_test <- function(object, method, ..., hypothesis = NULL) {
  check_fit(object)
  test <- ask_python("hypothesis", state = object$state, method = method, options = given(...))
  hypothesis <- hypothesis %||% test$hypothesis
  parts <- list(
    statistic = c("Chi-squared" = test$statistic),
    parameter = c(df = test$df),
    p.value = test$p_value,
    method = paste0("Wald test of ", hypothesis, if (nzchar(test$note)) ". ", test$note),
    data.name = paste0(deparse1(object$formula), "; covariance: ", test$covariance)
  )
  structure(parts, class = "htest")
}

# Rewrites the names of coef(), such as g1:x, as Python's x[g=1].
python_constraints <- function(constraints, object) {
  if (!is.character(constraints)) abort("option", "constraints must be text, such as \"x = 0\".")
  names <- rownames(object$coefficients)
  for (name in names[order(-nchar(names))]) {
    indexed <- sub("^g(\\d+):(.*)$", "\\2[g=\\1]", name)
    constraints <- gsub(name, indexed, constraints, fixed = TRUE)
  }
  python_term(constraints)
}

#' Wald tests
#'
#' Tests under the fit's covariance. Estimated groups were chosen so as to differ, so a p-value
#' for their equality is too small; the result says so.
#'
#' @param object A fit from [tgnq()] or [averaged()].
#' @param constraints Linear equations in the names of [coef()], such as `"g1:x = g2:x"`, or in
#'   terms with any of `tau`, `g` and `h` in brackets, such as `"net(W)[g=1, h=2, tau=0.5] = 0"`.
#'   An equation must hold at every value of an index that it leaves out.
#' @param terms,groups,tau Narrow the test to some terms, groups or quantiles. By default it covers
#'   all, except that `test_equal_quantiles()` leaves out the intercept.
#' @return An object of class `htest`.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 40)
#' fit <- tgnq(sim$formula, sim, row_groups = sim$groups, col_groups = sim$groups)
#' wald_test(fit, "g1:lag(y) = g2:lag(y)")
#' test_additivity(fit)
#' @export
wald_test <- function(object, constraints) {
  check_fit(object)
  rewritten <- python_constraints(constraints, object)
  ask_test(object, "wald_test", constraints = rewritten, hypothesis = toString(constraints))
}

#' @rdname wald_test
#' @export
test_equal_rows <- function(object, terms = NULL, groups = NULL, tau = NULL) {
  ask_test(object, "test_equal_rows", terms = python_term(terms), groups = groups, tau = tau)
}

#' @rdname wald_test
#' @export
test_equal_columns <- function(object, groups = NULL, tau = NULL) {
  ask_test(object, "test_equal_columns", groups = groups, tau = tau)
}

#' @rdname wald_test
#' @export
test_equal_quantiles <- function(object, terms = NULL, tau = NULL) {
  ask_test(object, "test_equal_quantiles", terms = python_term(terms), tau = tau)
}

#' @rdname wald_test
#' @export
test_additivity <- function(object, tau = NULL) {
  ask_test(object, "test_additivity", tau = tau)
}

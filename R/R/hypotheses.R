ask_test <- function(object, method, ..., hypothesis = NULL) {
  check_fit(object)
  test <- ask_python("hypothesis", state = object$state, method = method, options = given(...))
  hypothesis <- hypothesis %||% test$hypothesis
  parts <- list(
    statistic = c("Chi-squared" = test$statistic),
    parameter = c(df = test$df),
    p.value = test$p_value,
    note = test$note,
    method = paste0("Wald test of ", hypothesis, if (nzchar(test$note)) ". ", test$note),
    data.name = paste0(deparse1(object$formula), "; covariance: ", test$covariance)
  )
  structure(parts, class = "htest")
}

# Rewrites each coefficient in the text, by a function of its name in coef() and of the level
# that vcov() puts before it, which is "" where there is none.
with_names_rewritten <- function(text, object, rewrite) {
  names <- rownames(object$coefficients)
  known <- paste0("\\Q", names[order(-nchar(names))], "\\E", collapse = "|")
  found <- gregexpr(paste0("(tau= *[0-9.e-]+:)?(", known, ")(?![\\w.])"), text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), function(written) {
    level <- sub("^(tau= *([0-9.e-]+):)?.*", "\\2", written)
    if (length(written)) rewrite(sub("^tau=[^:]*:", "", written), level) else written
  })
  text
}

# The positions of levels written as in the names, which round one such as 1/3.
written_levels <- function(level, object) match(as.numeric(level), as.numeric(format(object$tau)))

# Writes tau= 0.5:g1:x as Python's x[g=1][tau=0.5].
python_constraints <- function(constraints, object) {
  if (!is.character(constraints)) abort("option", "constraints must be text, such as \"x = 0\".")
  python_term(with_names_rewritten(constraints, object, function(name, level) {
    at <- written_levels(level, object)
    exact <- ifelse(is.na(at), level, object$tau[at])
    indexed <- sub("^g(\\d+):(.*)$", "\\2[g=\\1]", name)
    paste0(indexed, ifelse(nzchar(level), paste0("[tau=", exact, "]"), ""))
  }))
}

#' Wald tests
#'
#' Tests under the fit's covariance. Estimated groups were chosen so as to differ, so a p-value
#' for their equality is too small; the result says so. It also gives Hotelling's p-value where
#' errors clustered by time rest on too few periods for the chi-squared.
#'
#' @param object A fit from [tgnq()] or [averaged()].
#' @param constraints Linear equations in the names of [coef()] or [vcov()], such as
#'   `"g1:x = g2:x"` or `"tau= 0.1:g1:x = tau= 0.9:g1:x"`, or in terms with any of `tau`, `g` and
#'   `h` in brackets, such as `"net(W)[g=1, h=2, tau=0.5] = 0"`.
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

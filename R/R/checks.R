#' Is the network related to the panel?
#'
#' Compares the real network with copies whose node labels are shuffled. Each gets the same brief
#' search at the fit's `G` and `H`, so the test is exact whatever the model leaves out. A rejection
#' does not prove transmission: neighbours may just be alike, or share shocks.
#'
#' @param object A fit from [tgnq()] or [averaged()].
#' @param permutations The number of shuffles. The p-value is at least `1 / (permutations + 1)`.
#' @param seed Decides the shuffles and the searches.
#' @param network The names of the networks to shuffle, as the formula writes them; by default all.
#' @param strata Labels within which to shuffle, such as sectors: a column's name, or a vector
#'   named by node. The test then asks whether the network says more than they do.
#' @param early_stop Whether to stop once the p-value is sure to exceed 0.1.
#' @param ... For `test_network()`, `n_jobs` and `progress`, as in [tgnq()]. For `plot()`,
#'   arguments of [hist()].
#' @param x A result of `test_network()`.
#' @return An `htest` whose statistic is the per cent of the shuffled networks' mean loss that the
#'   real one saves. It also has the real network's `loss`, the `placebo_losses`, how many of them
#'   are as low (`rivals`), and a `note` on what the result shows.
#' @seealso [diagnose()] for all the checks at once.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 60)
#' fit <- tgnq(sim$formula, sim, G = 1, H = 1, tau = 0.5)
#' test <- test_network(fit, permutations = 19)
#' test
#' plot(test)
#' @export
test_network <- function(object, permutations = 99, seed = 0, network = NULL, early_stop = TRUE,
                         ..., strata = NULL) {
  check_shuffles(object, network)
  test <- ask_fit(
    object, "test_network",
    permutations = permutations, seed = seed, network = network, early_stop = early_stop,
    strata = strata_by_node(strata, object), ...
  )
  network_test(test, object)
}

strata_by_node <- function(strata, object) {
  if (!is.null(strata)) I(as.integer(groups_by_node(strata, "strata", object)))
}

# A column that R made with the real network would stay the same under every shuffle.
check_shuffles <- function(object, networks = NULL) {
  check_fit(object)
  for (part in evaluated_in_r(object$design)) {
    used <- vapply(slag_calls(object$design, part$expr), function(x) network_name(x$W), "")
    if (any(used %in% (networks %||% used))) {
      abort(
        "formula", "The network cannot be shuffled inside '", part$label, "'. Use slag() only ",
        "within the operators and the functions listed in ?forecast.tgnq."
      )
    }
  }
}

check_result <- function(test, object, class, ...) {
  parts <- list(..., p.value = test$p_value, data.name = deparse1(object$formula))
  parts <- c(parts, test[setdiff(names(test), c(names(parts), "p_value"))])
  structure(parts, class = c(class, "tgnq_test", "htest"))
}

network_test <- function(test, object) {
  check_result(
    test, object, "tgnq_network_test",
    statistic = c("% of loss saved" = test$statistic),
    parameter = c(shuffles = length(test$placebo_losses)),
    method = paste("Permutation test of no relation between the panel and", toString(test$networks))
  )
}

#' @rdname test_network
#' @export
plot.tgnq_network_test <- function(x, ...) {
  if (is.na(x$p.value)) abort("option", "There is nothing to plot. ", x$note)
  style <- list(
    breaks = pretty(c(x$placebo_losses, x$loss), 30), col = group_colours(1), border = "white",
    main = paste("Shuffled networks; p-value", format(x$p.value, digits = 2)), xlab = "Check loss"
  )
  do.call(graphics::hist, c(list(x$placebo_losses), utils::modifyList(style, list(...))))
  graphics::abline(v = x$loss, col = group_colours(2)[2], lwd = 2)
  graphics::mtext("real", at = x$loss, col = group_colours(2)[2])
  invisible(x)
}

#' Is there more than one group?
#'
#' Each half of the periods estimates one side's groups and their differences. A score test, joint
#' over the quantiles and clustered by time, asks whether they improve the fit to the other half.
#' The alternative is the fit's number of groups, or two where it has one. Omitted node effects or
#' common shocks can pass for groups; the result's note warns of them.
#'
#' @param object A fit from [tgnq()] or [averaged()], on at least 12 periods.
#' @param side `"col"` for the column (influence) groups, or `"row"`.
#' @param seed Decides the searches.
#' @param ... For `test_groups()`, `n_jobs` and `progress`, as in [tgnq()].
#' @param x A result of `test_groups()` or [test_network()].
#' @return An `htest` with the larger of the halves' t statistics, and twice the smaller of their
#'   p-values. `splits` has a row for each half, and `note` says what the result shows. `tidy()`
#'   gives one row.
#' @seealso [diagnose()] for all the checks at once.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 60)
#' test_groups(tgnq(sim$formula, sim, G = 2, H = 2, effort = "fast"), "row")
#' @export
test_groups <- function(object, side = "col", seed = 0, ...) {
  test <- ask_fit(object, "test_groups", side = side, seed = seed, ...)
  ends <- c("first", "last")
  test$splits[ends] <- lapply(test$splits[ends], times_of_periods, object)
  word <- c(row = "row", col = "column")[[side]]
  check_result(
    test, object, NULL,
    statistic = c(t = test$statistic), parameter = c(groups = test$groups),
    method = paste("Split-sample test of one", word, "group against", test$groups)
  )
}

#' @export
print.tgnq_test <- function(x, ...) {
  NextMethod()
  writeLines(strwrap(x$note))
  invisible(x)
}

#' @rdname test_groups
#' @export
tidy.tgnq_test <- function(x, ...) {
  refuse_dots(...)
  tibble::as_tibble(lapply(unclass(x)[c("statistic", "p.value", "parameter", "method")], unname))
}

#' Check a fit
#'
#' Looks for omitted node effects, common shocks, unequal loadings on them, shocks that neighbours
#' share, and dynamics left in the residuals; runs
#' [test_network()] and each side's [test_groups()]; and measures how far the groups agree between
#' seeds and between halves of the sample. Each failed check comes with advice.
#'
#' @inheritParams test_network
#' @param alpha The level of each test.
#' @param ... For `diagnose()`, `n_jobs` and `progress`, as in [tgnq()].
#' @param x A result of `diagnose()`.
#' @return A report that prints, and that [tgnq_table()] writes as LaTeX or HTML. Its `table`, which
#'   `tidy()` gives as a tibble, has each `check` with its `statistic`, `p.value`, `passed` (`NA`
#'   if it was not made) and `advice`. `agreement` has the agreement of the groups, and `network`
#'   the result of [test_network()].
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W), load_us_income(), G = 1, H = 1, tau = 0.5)
#' diagnose(fit, permutations = 19)
#' @export
diagnose <- function(object, alpha = 0.05, permutations = 99, seed = 0, ..., strata = NULL) {
  check_shuffles(object)
  found <- ask_fit(
    object, "diagnose",
    alpha = alpha, permutations = permutations, seed = seed,
    strata = strata_by_node(strata, object), ...
  )
  if (!is.null(found$network)) found$network <- network_test(found$network, object)
  new_report(found, "tgnq_diagnosis")
}

#' @rdname diagnose
#' @export
tidy.tgnq_report <- function(x, ...) {
  refuse_dots(...)
  tibble::as_tibble(x$table)
}

# A report holds its text in every format, so that it prints and exports without Python.
new_report <- function(reply, class) {
  reply$table <- with_broom_names(reply$table)
  structure(reply, class = c(class, "tgnq_report"))
}

with_broom_names <- function(table) {
  stats::setNames(table, sub("^(p|std)_(value|error)$", "\\1.\\2", names(table)))
}

#' @export
print.tgnq_report <- function(x, ...) {
  chkDots(...)
  writeLines(x$exports$text)
  invisible(x)
}

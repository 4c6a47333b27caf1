# nolint start: object_name_linter. The arguments have broom's names.

#' Tidy a fit, as broom does
#'
#' @param x A fit from [tgnq()] or [averaged()].
#' @param conf.int,conf.level Whether to add intervals, and their level.
#' @param component The `"coefficients"`, or the `"factors"` alpha and beta of an additive or
#'   multiplicative model.
#' @param newdata A panel to predict on; by default, the data of the fit.
#' @param ... Not used.
#' @return A tibble. `tidy()` has a row for each coefficient, where `col_group` is `NA` except for
#'   network effects. `glance()` has one row. `augment()` repeats the data at each quantile, with
#'   `.tau`, `.row_group`, `.col_group`, `.fitted` and `.resid`.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W) + factor(region), load_us_income(), G = 1, H = 1)
#' tidy(fit)
#' glance(fit)
#' augment(fit)
#' @export
tidy.tgnq <- function(x, conf.int = TRUE, conf.level = 0.95,
                      component = c("coefficients", "factors"), ...) {
  check_flag(conf.int, "conf.int")
  table <- if (match.arg(component) == "factors") x$factors else x$table
  if (is.null(table)) abort("option", "Only additive and multiplicative models have factors.")
  table <- with_inference(table, conf.level)
  tibble::as_tibble(table[conf.int | !startsWith(names(table), "conf.")])
}

# nolint end

#' @rdname tidy.tgnq
#' @export
glance.tgnq <- function(x, ...) {
  facts <- unclass(x)[c("G", "H", "structure", "loss", "qic", "cov_type", "converged", "nobs")]
  tibble::as_tibble(c(facts, n_nodes = length(x$nodes), rhat = x$rhat))
}

#' @rdname tidy.tgnq
#' @export
augment.tgnq <- function(x, newdata = NULL, ...) {
  found <- predictions(x, newdata)
  rows <- c(row(found$quantiles))
  table <- tibble::as_tibble(found$data)[rows, ]
  nodes <- match_nodes(found$data[[x$design$node]], x$nodes)[rows]
  table$.tau <- x$tau[col(found$quantiles)]
  table$.row_group <- x$memberships$row_group[nodes]
  table$.col_group <- x$memberships$col_group[nodes]
  table$.fitted <- c(found$quantiles)
  table$.resid <- found$y[rows] - table$.fitted
  table
}

# nolint start: object_name_linter. The arguments have broom's names.

#' Tidy a fit, as broom does
#'
#' @param x A fit from [tgnq()] or [averaged()].
#' @param conf.int,conf.level Whether to add intervals, and their level.
#' @param component The `"coefficients"`, or the `"factors"` alpha and beta of an additive or
#'   multiplicative model.
#' @param newdata A panel to predict on; by default, the data of the fit.
#' @param tau Some of the fitted levels; by default all.
#' @param vcov A covariance matrix like that of [vcov.tgnq()], to use in place of the fit's.
#' @param coef_rename,gof_map modelsummary passes these. The terms are then named with their
#'   groups, as in `g2 net(W)[1]`, since its rows need distinct names. For several quantiles, give
#'   modelsummary `shape = term ~ model + tau`, or choose one with `tau = 0.5`.
#' @param ... For `tidy()` and `glance()`, another covariance than the fit's: `se`, `se.type` or
#'   `cov_type`, and its options; see [with_cov()]. Any other argument is refused.
#' @return A tibble. `tidy()` has a row for each coefficient, where `col_group` is `NA` except for
#'   network effects. `glance()` has one row, for all quantiles together.
#'   `augment()` repeats the data at each quantile, with
#'   `.tau`, `.row_group`, `.col_group`, `.fitted` and `.resid`.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W) + factor(region), load_us_income(), G = 1, H = 1)
#' tidy(fit)
#' glance(fit)
#' augment(fit)
#' @export
tidy.tgnq <- function(x, conf.int = TRUE, conf.level = 0.95,
                      component = c("coefficients", "factors"), ..., tau = NULL, vcov = NULL,
                      coef_rename = NULL) {
  check_flag(conf.int, "conf.int")
  x <- with_asked_cov(x, ...)
  if (match.arg(component) == "factors") {
    if (is.null(x$factors)) abort("option", "Only additive and multiplicative models have factors.")
    if (!is.null(vcov)) abort("option", "vcov is for the coefficients, not for the factors.")
    rows <- lapply(x$tau[tau_positions(x, tau)], function(level) which(x$factors$tau == level))
    table <- x$factors[unlist(rows), ]
  } else {
    table <- x$table[rows_at(x, tau), ]
    if (!is.null(vcov)) table$std_error <- unname(sqrt(diag(own_covariance(vcov, x, tau))))
    # modelsummary would print the colon of g2:x as an interaction.
    if (!is.null(coef_rename)) table$term <- sub("^(g\\d+):", "\\1 ", rownames(x$coefficients))
  }
  table <- with_inference(table, conf.level)
  tibble::as_tibble(table[conf.int | !startsWith(names(table), "conf.")])
}

# nolint end

#' @rdname tidy.tgnq
#' @export
glance.tgnq <- function(x, ..., tau = NULL, gof_map = NULL) {
  # modelsummary passes its further arguments both to tidy() and here.
  tau_positions(x, tau)
  x <- with_asked_cov(x, ...)
  facts <- unclass(x)[c("G", "H", "structure", "loss", "qic", "cov_type", "converged", "nobs")]
  tibble::as_tibble(c(facts, n_nodes = length(x$nodes), rhat = x$rhat))
}

#' @rdname tidy.tgnq
#' @export
augment.tgnq <- function(x, newdata = NULL, ...) {
  refuse_dots(...)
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

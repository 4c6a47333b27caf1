#' Backtest a model's forecasts
#'
#' Forecasts from each of a run of origins, with groups and coefficients from the data up to that
#' origin. The later values of covariates count as known.
#'
#' A term that learns from the whole data, such as `scale(x)`, `poly(x, 2)` or `I(x - mean(x))`,
#' would let the future in, and is refused. Give it its constants, as in `scale(x, 10, 2)` or
#' `poly(x, 2, raw = TRUE)`. Columns that you computed beforehand cannot be checked.
#'
#' @inheritParams tgnq
#' @param G,H The numbers of groups. Given several, each refit selects among them.
#' @param start The first time to forecast, as in the data; or the share of the periods before it.
#' @param steps How many periods ahead to forecast from each origin.
#' @param refit_every How many origins share a fit; `Inf` fits once.
#' @param window How many of the latest periods each fit uses; by default all.
#' @param ... For `tgnq_backtest()`: `criterion` (`"cv"`), by which to select; `combine = TRUE` to
#'   use the [combined()] fits instead; `warm_start` (`TRUE`); `paths` and `shocks`;
#'   `known_networks` (`FALSE`), to read edges dated after an origin; and
#'   options of the search, as in [tgnq()]. For `compare_backtests()`, backtests of the same panel
#'   and periods, or a list of them; their names label the rows. For `plot()`, arguments of
#'   [matplot()].
#' @param x A result of `tgnq_backtest()`.
#' @param by_node Whether to give the table by node.
#' @param which `"calibration"` sets hit rates against their levels. `"loss"` has the cumulative
#'   loss of the model and of each baseline.
#' @param step Which step's forecasts to plot.
#' @return Reports that print, and that [tgnq_table()] writes as LaTeX or HTML.
#'
#'   For a backtest, `tidy()` gives by step and quantile the loss, its ratio to each baseline's, the
#'   hit rate, and p-values for coverage and for dependence in the hits. `predictions` has each
#'   `quantile` beside the `actual` value, by the time that was forecast; `scores` has the loss of
#'   each period; `fits` has a row for each refit; and `loss` is the mean check loss. `by_node`
#'   has each node's hit rate, with Kupiec's test and Engle and Manganelli's dynamic quantile test.
#'
#'   For a comparison, `tidy()` gives each model's loss and a Diebold-Mariano test against the
#'   first.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 60)
#' own <- tgnq_backtest(y ~ lag(y), sim, G = 1)
#' full <- tgnq_backtest(sim$formula, sim, G = 2, H = 2, effort = "fast")
#' full
#' plot(full)
#' compare_backtests(own, full)
#' @export
tgnq_backtest <- function(formula, data, G = NULL, H = NULL, node = "node", time = "time",
                          tau = c(0.1, 0.3, 0.5, 0.7, 0.9), structure = "general", networks = NULL,
                          freq = NULL, contrasts = NULL, start = 0.8, steps = 1, refit_every = 10,
                          window = NULL, ..., weights = NULL, subset = NULL,
                          na.action = stats::na.omit) { # nolint: object_name_linter.
  if (!is.numeric(steps) || !isTRUE(steps >= 1)) {
    abort("option", "steps must be a whole number of at least 1.")
  }
  finish <- function(options, model) {
    check_known_future(model$design, steps)
    # Most terms that rest on the future show it at the last origin, and are refused at once.
    evaluated_again(check_hindsight(model, max(model$layout$period) - 1))
    every <- if (!identical(refit_every, Inf)) refit_every
    c(options, list(refit_every = every, start = first_target(start, model)))
  }
  options <- given(G = G, H = H, steps = steps, window = window, ...)
  call <- match.call()
  found <- warning_once(estimate("backtest", call, environment(), parent.frame(), options, finish))
  origins <- seq(found$reply$fits$origin[1], max(found$model$layout$period) - 1)
  evaluated_again(check_hindsight(found$model, origins))
  new_backtest(found$reply, found$model)
}

first_target <- function(start, model) {
  start <- plain_column(start)
  if (!is.atomic(start) || !identical(unname(is.na(start)), FALSE)) {
    abort("option", "start must be one time, or the share of the periods before it, such as 0.8.")
  }
  times <- model$data[[model$design$time]]
  # Alone, a label such as "05/02/2020" would be ambiguous.
  row <- if (is.character(start) || is.factor(times)) match_nodes(start, times) else NA
  if (!is.na(row)) {
    return(list(period = model$layout$period[row]))
  }
  label <- as_labels(start)
  if (label$kind == "number" && start < 1) label else beside(label, times)
}

new_backtest <- function(reply, model) {
  reply$predictions <- with_nodes(with_times(reply$predictions, model), model)
  reply$scores <- with_times(reply$scores, model)
  reply$by_node <- with_nodes(reply$by_node, model)
  reply$fits$origin <- times_of_periods(reply$fits$origin, model)
  inputs <- model[c("formula", "data", "design", "arguments", "home")]
  new_report(c(reply, list(call = model$call, inputs = inputs)), "tgnq_backtest")
}

#' @rdname tgnq_backtest
#' @export
compare_backtests <- function(...) {
  backtests <- list(...)
  written <- as.list(substitute(list(...)))[-1]
  if (length(backtests) == 1 && !is.object(backtests[[1]])) {
    backtests <- backtests[[1]]
    written <- list()
  }
  if (!are_backtests(backtests)) abort("option", "Expected results of tgnq_backtest().")
  labels <- sprintf("(%d)", seq_along(backtests))
  is_name <- which(vapply(written, is.name, NA))
  labels[is_name] <- as.character(written[is_name])
  is_named <- which(nzchar(names(backtests)))
  labels[is_named] <- names(backtests)[is_named]
  if (anyDuplicated(labels)) abort("option", "Each backtest needs a name of its own.")
  states <- stats::setNames(lapply(backtests, `[[`, "state"), labels)
  new_report(ask_python("compare_backtests", states = states), "tgnq_comparison")
}

#' @rdname tgnq_backtest
#' @export
tidy.tgnq_backtest <- function(x, by_node = FALSE, ...) {
  refuse_dots(...)
  check_flag(by_node, "by_node")
  if (by_node && is.null(x$by_node)) {
    abort("option", "This backtest was saved without them. Call tgnq_backtest() again.")
  }
  tibble::as_tibble(if (by_node) x$by_node else x$table)
}

are_backtests <- function(x) {
  is.list(x) && length(x) && all(vapply(x, inherits, NA, "tgnq_backtest"))
}

#' @rdname tgnq_backtest
#' @export
plot.tgnq_backtest <- function(x, which = c("calibration", "loss"), step = 1, ...) {
  if (!isTRUE(step %in% x$table$step)) {
    abort("option", "step must be one of ", a_few(unique(x$table$step)), ".")
  }
  if (match.arg(which) == "calibration") {
    rates <- x$table[x$table$step == step, ]
    style <- list(
      type = "o", pch = 16, xlim = 0:1, ylim = 0:1, xlab = quote(tau), col = group_colours(1),
      ylab = "Hit rate"
    )
    style <- utils::modifyList(style, list(...))
    do.call(graphics::matplot, c(list(rates$tau, rates$hit_rate), style), quote = TRUE)
    graphics::abline(0, 1, col = "grey60", lty = 3)
  } else {
    plot_losses(x$scores[x$scores$step == step, ], list(...))
  }
  invisible(x)
}

# The columns of `scores` are tau, the time, step, and then the losses.
plot_losses <- function(scores, style) {
  times <- unique(scores[[2]])
  means <- rowsum(as.matrix(scores[-(1:3)]), match(scores[[2]], times)) / length(unique(scores$tau))
  totals <- rbind(apply(means, 2, cumsum))
  defaults <- list(
    type = "l", lty = seq_len(ncol(totals)), col = group_colours(ncol(totals)), xaxt = "n",
    xlab = names(scores)[2], ylab = "Cumulative check loss"
  )
  style <- utils::modifyList(defaults, style)
  do.call(graphics::matplot, c(list(totals), style), quote = TRUE)
  ticks <- intersect(pretty(seq_along(times)), seq_along(times))
  graphics::axis(1, ticks, as.character(times[ticks]))
  labels <- c("model", colnames(totals)[-1])
  graphics::legend("topleft", labels, col = style$col, lty = style$lty, bty = "n")
}

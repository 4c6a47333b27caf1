#' Connectedness
#'
#' Diebold and Yilmaz's table at each quantile: the per cent of each node's forecast variance that
#' is due to each node's shocks. Noise alone gives a total above zero, so it stands beside a
#' baseline: what the same estimator finds once each series is rotated in time.
#'
#' `connectedness()` takes a fit, or series as they are. To series it fits `y ~ lag(y) + net()`,
#' with each row following the one before; without `G` and `H`, cross-validation chooses up to
#' three groups on each side. `tgnq_connectedness()` follows any formula over rolling windows.
#'
#' @inheritParams tgnq
#' @param object A fit from [tgnq()] or [averaged()]; or an `xts`, `zoo`, `ts` or matrix with a
#'   column for each node.
#' @param steps The horizon of the forecast errors.
#' @param center Whether to centre the residuals. If not, any panel seems highly connected in the
#'   tails.
#' @param intervals Whether to add pointwise intervals, from draws of the coefficients and periods.
#' @param level Their confidence level.
#' @param tau The quantile levels. For `plot()`, that of the table and the senders; by default the
#'   one nearest the median.
#' @param window The number of periods in a window. For series, `NULL` takes them all at once.
#' @param every The number of periods from one window to the next.
#' @param ... `rotations`, the number of refits behind the baseline; `seed`, `n_jobs` and
#'   `progress`. For one fit, also `draws`; for windows, also `warm_start`, `effort`, `row_groups`
#'   and `col_groups`. For `plot()`, arguments of [matplot()], [image()] or [barplot()].
#' @param x A result of these functions.
#' @param which `"total"` sets the total beside its baseline, over quantiles or over time.
#'   `"table"` is a heat map ordered by group, and `"net"` has the net senders; with windows, both
#'   are of the last.
#' @return A report that prints, and that [tgnq_table()] writes as LaTeX or HTML. `shares` is an
#'   array by receiver, sender, quantile and any window. The data frames `total`, `nodes` and
#'   `groups` have the total with its `baseline`; each node's `to_others`, `from_others` and `net`;
#'   and the shares between groups. `tidy()` gives `nodes` with the totals, or with windows `total`.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(), load_us_income(), G = 1, H = 1, tau = c(0.1, 0.5, 0.9))
#' found <- connectedness(fit)
#' found$total
#' plot(found)
#'
#' returns <- matrix(rnorm(1200), 200) + rnorm(200)
#' plot(connectedness(returns, G = 1, H = 1, tau = 0.5, window = 100, every = 25))
#' @export
connectedness <- function(object, ...) UseMethod("connectedness")

#' @rdname connectedness
#' @export
connectedness.tgnq <- function(object, steps = 10, center = TRUE, intervals = FALSE, level = 0.95,
                               ...) {
  check_level(level)
  reply <- ask_fit(
    object, "measure",
    steps = steps, center = center, intervals = intervals, alpha = 1 - level, ...
  )
  new_connectedness(reply, object)
}

#' @rdname connectedness
#' @export
connectedness.default <- function(object, G = NULL, H = NULL, tau = c(0.05, 0.5, 0.95),
                                  window = NULL, ...) {
  if (!is_wide(object)) {
    abort("option", "Expected a fit, or an xts, zoo, ts or matrix with a column for each node.")
  }
  formula <- y ~ lag(y) + net()
  if (!is.null(window)) {
    return(tgnq_connectedness(
      formula, object, G, H,
      tau = tau, freq = "observed", window = window, ...
    ))
  }
  fit <- if (length(c(G, H)) == 2) {
    tgnq(formula, object, G, H, tau = tau, freq = "observed")
  } else {
    sizes <- seq_len(min(3, ncol(object)))
    tgnq_select(
      formula, object, G %||% sizes, H %||% sizes,
      tau = tau, freq = "observed", criterion = "cv"
    )$best
  }
  connectedness(fit, ...)
}

#' @rdname connectedness
#' @export
tgnq_connectedness <- function(formula, data, G = NULL, H = NULL, node = "node", time = "time",
                               tau = c(0.1, 0.3, 0.5, 0.7, 0.9), structure = "general",
                               networks = NULL, freq = NULL, contrasts = NULL, window = 250,
                               every = 20, steps = 10, center = TRUE, ..., weights = NULL,
                               subset = NULL,
                               na.action = stats::na.omit) { # nolint: object_name_linter.
  options <- given(
    G = G, H = H, window = window, every = every, steps = steps, center = center, ...
  )
  call <- match.call()
  found <- warning_once(estimate("connectedness", call, environment(), parent.frame(), options))
  evaluated_again(check_hindsight(found$model, unique(found$reply$total$time)))
  new_connectedness(found$reply, found$model)
}

new_connectedness <- function(reply, model) {
  ends <- times_of_periods(unique(reply$total$time), model)
  nodes <- label_text(model$nodes)
  names <- list(node = nodes, sender = nodes, tau = tau_labels(unique(reply$total$tau)))
  dimnames(reply$shares) <- c(names, if (length(ends)) list(time = as.character(ends)))
  for (part in c("table", "total", "nodes", "groups")) {
    if (length(ends)) reply[[part]] <- with_times(reply[[part]], model)
    if (!is.null(reply[[part]][["node"]])) reply[[part]] <- with_nodes(reply[[part]], model)
  }
  if (length(ends)) reply$ends <- ends
  new_report(reply, "tgnq_connectedness")
}

#' @rdname connectedness
#' @export
plot.tgnq_connectedness <- function(x, which = c("total", "table", "net"), tau = NULL, ...) {
  taus <- unique(x$total$tau)
  k <- which.min(abs(taus - (tau %||% 0.5)))
  if (!is.null(tau) && !isTRUE(all.equal(tau, taus[k]))) {
    abort("option", "tau must be one of ", a_few(taus), ".")
  }
  n_nodes <- nrow(x$shares)
  last <- length(x$shares) - (length(taus) - k + 1) * n_nodes^2
  shares <- matrix(x$shares[last + seq_len(n_nodes^2)], n_nodes, dimnames = dimnames(x$shares)[1:2])
  diag(shares) <- NA
  title <- bquote(tau == .(taus[k]))
  switch(match.arg(which),
    total = plot_totals(x, taus, list(...)),
    table = plot_shares(shares, utils::tail(x$nodes, n_nodes), title, list(...)),
    net = plot_senders(shares, title, list(...))
  )
  invisible(x)
}

plot_totals <- function(x, taus, style) {
  is_rolling <- length(x$ends) > 0
  n <- if (is_rolling) length(taus) else 1
  values <- do.call(cbind, lapply(x$total[c("total", "baseline")], matrix, ncol = n, byrow = TRUE))
  defaults <- list(
    type = if (is_rolling) "l" else "o", pch = rep(c(16, 1), each = n), lty = rep(1:2, each = n),
    col = group_colours(n), ylim = c(0, 100), ylab = "Total connectedness (%)",
    xlab = if (is_rolling) names(x$total)[1] else quote(tau), xaxt = if (is_rolling) "n" else "s"
  )
  style <- utils::modifyList(defaults, style)
  places <- if (is_rolling) seq_along(x$ends) else taus
  do.call(graphics::matplot, c(list(places, values), style), quote = TRUE)
  ticks <- intersect(pretty(places), places)
  if (is_rolling) graphics::axis(1, ticks, as.character(x$ends[ticks]))
  graphics::legend(
    "bottomleft", c(if (is_rolling) tau_labels(taus) else "Total", "Baseline in noise"),
    col = c(rep_len(style$col, n), "grey30"), lty = rep(1:2, c(n, 1)), bty = "n", ncol = 2
  )
}

plot_shares <- function(shares, groups, title, style) {
  places <- order(groups$row_group, groups$col_group)
  n <- length(places)
  top <- stats::quantile(shares, 0.99, na.rm = TRUE)
  defaults <- list(
    col = grDevices::hcl.colors(30, "Blues", rev = TRUE), zlim = c(0, top), axes = FALSE,
    xlab = "Sender", ylab = "Receiver", main = title,
    sub = sprintf("From white at 0 to dark at %.2g %% or more", top)
  )
  image <- list(seq_len(n), seq_len(n), t(pmin(shares, top)[rev(places), places]))
  do.call(graphics::image, c(image, utils::modifyList(defaults, style)), quote = TRUE)
  ends <- cumsum(table(groups$row_group, useNA = "ifany"))
  graphics::abline(v = ends + 0.5, h = n - ends + 0.5, col = "grey30")
  at <- if (n <= 20) seq_len(n) else (ends + c(0, ends[-length(ends)]) + 1) / 2
  labels <- if (n <= 20) shortened(rownames(shares)[places], 0.6) else paste("group", names(ends))
  graphics::axis(1, at, labels, FALSE, las = if (n <= 20) 2 else 0, cex.axis = 0.7, line = -0.7)
  graphics::axis(2, n + 1 - at, labels, FALSE, las = 1, cex.axis = 0.7, line = -0.7)
  graphics::box()
}

plot_senders <- function(shares, title, style) {
  net <- colSums(shares, na.rm = TRUE) - rowSums(shares, na.rm = TRUE)
  net <- sort(net[rowSums(!is.na(shares)) > 0])
  if (length(net) > 20) net <- c(utils::head(net, 8), utils::tail(net, 8))
  defaults <- list(
    horiz = TRUE, las = 1, cex.names = 0.7, names.arg = shortened(names(net), 0.85), border = NA,
    col = group_colours(2)[1 + (net < 0)], xlab = "To others less from others", main = title
  )
  do.call(graphics::barplot, c(list(net), utils::modifyList(defaults, style)), quote = TRUE)
}

# Okabe and Ito's colours, which colour-blind readers can tell apart.
group_colours <- function(n) {
  unname(grDevices::palette.colors(9)[c(6, 7, 4, 8, 2, 3, 1, 9)])[(seq_len(n) - 1) %% 8 + 1]
}

#' Plot a fit
#'
#' Estimates over the quantiles, with pointwise bands.
#'
#' @param x A fit from [tgnq()] or [averaged()].
#' @param which `"network"` has a page for each `net()` term, with a panel for each pair of row
#'   and column groups. `"coefficients"` has a panel for each other term, with a line for each row
#'   group. `"memberships"` stacks the probabilities of an averaged fit. The default is the first
#'   that has the `terms`.
#' @param terms The terms to show; by default all.
#' @param level The confidence level of the bands.
#' @param ... Graphical parameters for [par()].
#' @return `x`, invisibly.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 40)
#' fit <- tgnq(sim$formula, sim, row_groups = sim$groups, col_groups = sim$groups)
#' plot(fit)
#' plot(fit, "coefficients")
#' @export
plot.tgnq <- function(x, which = NULL, terms = NULL, level = 0.95, ...) {
  network_terms <- x$table$term[!is.na(x$table$col_group)]
  is_network <- length(network_terms) && all(terms %in% network_terms)
  which <- which %||% if (is_network) "network" else "coefficients"
  which <- match.arg(which, c("network", "coefficients", "memberships"))
  if (which == "memberships" && length(terms)) abort("option", "The memberships have no terms.")
  table <- with_inference(x$table, level)
  is_network <- !is.na(table$col_group)
  old <- graphics::par(no.readonly = TRUE)
  for (name in setdiff(names(given(...)), names(old))) {
    abort("option", "'", name, "' is neither an argument of this plot nor a setting of par().")
  }
  on.exit(graphics::par(old))
  graphics::par(mar = c(3, 3.2, 2, 0.8), mgp = c(1.8, 0.6, 0), tcl = -0.3, font.main = 1)
  graphics::par(cex.main = 1, las = 1)
  if (...length()) graphics::par(...)
  switch(which,
    network = plot_network(table[is_network, ], terms, x),
    coefficients = plot_terms(table[!is_network, ], terms, x$G),
    memberships = plot_probabilities(x)
  )
  invisible(x)
}

plot_network <- function(table, terms, object) {
  if (!nrow(table)) abort("option", "The model has no network term to plot.")
  several <- length(unique(table$term)) > 1
  for (term in chosen_terms(terms, table)) {
    graphics::par(mfrow = c(object$G, object$H), oma = c(0, 0, 1.5 * several, 0))
    effects <- table[table$term == term, ]
    for (panel in split(effects, effects[c("col_group", "row_group")])) {
      title <- sprintf("Column group %d on row group %d", panel$col_group[1], panel$row_group[1])
      draw_bands(panel, title, vertical_range(effects), object$G)
    }
    if (several) graphics::mtext(term, outer = TRUE)
  }
}

chosen_terms <- function(terms, table) {
  for (term in setdiff(terms, table$term)) {
    abort("option", "There is no term '", term, "' in this plot.", suggestion(term, table$term))
  }
  terms %||% unique(table$term)
}

plot_terms <- function(table, terms, n_groups) {
  terms <- chosen_terms(terms, table)
  if (!length(terms)) abort("option", "The model has only network terms.")
  graphics::par(mfrow = grDevices::n2mfrow(min(length(terms), 12)), oma = c(1.5, 0, 0, 0))
  for (term in terms) {
    panel <- table[table$term == term, ]
    draw_bands(panel, term, vertical_range(panel), n_groups)
  }
  graphics::legend(
    graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(0, "ndc"),
    paste("Row group", seq_len(n_groups), "  "),
    col = group_colours(n_groups), lty = 1, pch = 15 + (seq_len(n_groups) - 1) %% 4,
    horiz = TRUE, bty = "n", xjust = 0.5, yjust = 0, xpd = NA
  )
}

vertical_range <- function(table) {
  range(0, table$estimate, table$conf.low, table$conf.high, finite = TRUE)
}

draw_bands <- function(table, title, limits, n_groups) {
  graphics::plot(NA, xlim = 0:1, ylim = limits, xlab = quote(tau), ylab = "", main = title)
  graphics::abline(h = 0, col = "grey60", lty = 3)
  for (line in split(table, table$row_group)) {
    group <- line$row_group[1]
    colour <- group_colours(n_groups)[group]
    band <- line[!is.na(line$conf.low), ]
    graphics::polygon(
      c(band$tau, rev(band$tau)), c(band$conf.low, rev(band$conf.high)),
      col = grDevices::adjustcolor(colour, 0.2), border = if (nrow(band) == 1) colour else NA
    )
    graphics::lines(line$tau, line$estimate, type = "o", col = colour, pch = 15 + (group - 1) %% 4)
  }
}

plot_probabilities <- function(object) {
  sides <- c(row = "Row", col = "Column")[c(TRUE, !is.null(object$theta))]
  graphics::par(mfrow = c(length(sides), 1))
  for (side in names(sides)) {
    shares <- stats::na.omit(membership_probabilities(object, side))
    sorted <- shares[order(shares %*% seq_len(ncol(shares))), , drop = FALSE]
    graphics::barplot(
      t(sorted),
      col = group_colours(ncol(shares)), border = NA, space = 0, axisnames = FALSE, las = 0,
      xlim = c(0, 1.12 * nrow(shares)), xlab = "Nodes", ylab = "Probability",
      main = paste(sides[[side]], "groups"),
      legend.text = TRUE, args.legend = list(x = "right", bty = "n", border = NA)
    )
  }
}

#' @rdname tgnq_select
#' @export
plot.tgnq_select <- function(x, ...) {
  measure <- measure_of(x)
  # With one H for each G, as in a one-way model, a single line runs over G.
  across <- if (anyDuplicated(x$table$G)) "H" else "G"
  sizes <- sort(unique(x$table[[across]]))
  values <- if (across == "H") t(by_cell(x, x$table[[measure]])) else cbind(x$table[[measure]])
  bars <- x$table[[measure]] + outer(x$table$cv_std_error %||% numeric(nrow(x$table)), c(-1, 1))
  style <- list(
    ylim = range(bars),
    type = "o", lty = 1, pch = 15 + (seq_len(ncol(values)) - 1) %% 4, xaxt = "n",
    col = group_colours(ncol(values)), xlab = across, ylab = measures[[measure]]
  )
  style <- utils::modifyList(style, list(...))
  do.call(graphics::matplot, c(list(sizes, values), style))
  graphics::axis(1, sizes)
  line <- if (across == "H") match(x$table$G, colnames(values)) else 1
  colours <- rep_len(style$col, ncol(values))[line]
  # Bars at one size stand side by side.
  at <- x$table[[across]] + 0.01 * diff(range(sizes)) * (line - mean(line))
  graphics::segments(at, bars[, 1], y1 = bars[, 2], col = colours)
  graphics::points(x$best[[across]], x$table[[measure]][tidy(x)$selected], cex = 2.5)
  if (across == "H") {
    labels <- paste("G =", colnames(values))
    graphics::legend("topright", labels, col = style$col, lty = style$lty, pch = style$pch)
  }
  invisible(x)
}

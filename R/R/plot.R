#' Plot a fit
#'
#' Estimates over the quantiles, with pointwise intervals. Groups have their numbers in [coef()],
#' and their names if `row_groups` or `col_groups` gave them any.
#'
#' @param x A fit from [tgnq()] or [averaged()].
#' @param which `"network"` has a page for each `net()` term, with a row of panels for each row
#'   group and a column for each column group, on one scale.
#'   `"coefficients"` has a panel for each other term, nine to a page, with a line for each row
#'   group. `"memberships"` stacks the probabilities of an averaged fit. The default is the first
#'   that has the `terms`.
#' @param terms The terms to show; by default all.
#' @param level The confidence level of the intervals.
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
  settings <- given(...)
  for (name in setdiff(names(settings), names(old))) {
    abort("option", "'", name, "' is neither an argument of this plot nor a setting of par().")
  }
  on.exit(graphics::par(old))
  # mfrow resets the size of text, and the user's settings come after ours.
  lay_out <- function(panels, ...) {
    graphics::par(mfrow = panels)
    ours <- list(
      cex = if (max(panels) > 2) 0.8 else 0.9, mgp = c(1.7, 0.5, 0), tcl = -0.25, font.main = 1,
      cex.main = 1, las = 1, ...
    )
    graphics::par(utils::modifyList(ours, settings))
  }
  switch(which,
    network = plot_network(table[is_network, ], terms, x, lay_out),
    coefficients = plot_terms(table[!is_network, ], terms, x, lay_out),
    memberships = plot_probabilities(x, lay_out)
  )
  invisible(x)
}

# The panels share their axes and headings, so that many fit on a page.
plot_network <- function(table, terms, object, lay_out) {
  if (!nrow(table)) abort("option", "The model has no network term to plot.")
  for (term in chosen_terms(terms, table)) {
    lay_out(c(object$G, object$H), mar = rep(0.3, 4), oma = c(3, 4, 3, 3))
    rows <- shortened(group_names(object, "row"), graphics::par("din")[1] / 3.5)
    rows_width <- max(graphics::strwidth(rows, "inches")) / graphics::par("csi") + 0.5
    graphics::par(oma = pmax(graphics::par("oma"), c(0, 0, 0, rows_width + 1.5)))
    draw_effects(table[table$term == term, ], rows, object)
    titles <- list(quote(tau), term, "Column group (sends)", "Row group (responds)")
    lines <- c(1.6, 2.7, 1.5, rows_width)
    for (side in 1:4) margin_text(titles[[side]], side, lines[side], outer = TRUE)
  }
}

draw_effects <- function(effects, rows, object) {
  for (panel in split(effects, effects[c("col_group", "row_group")])) {
    g <- panel$row_group[1]
    h <- panel$col_group[1]
    draw_estimates(panel, vertical_range(effects), object, c(g == object$G, h == 1))
    heading <- shortened(group_names(object, "col")[h], graphics::par("fin")[1])
    if (g == 1) margin_text(heading, 3, 0.2)
    if (h == object$H) margin_text(rows[g], 4, 0.4, las = 1)
  }
}

margin_text <- function(text, side, line, las = 0, ...) {
  graphics::mtext(text, side, line, cex = graphics::par("cex"), las = las, ...)
}

chosen_terms <- function(terms, table) {
  for (term in setdiff(terms, table$term)) {
    abort("option", "There is no term '", term, "' in this plot.", suggestion(term, table$term))
  }
  terms %||% unique(table$term)
}

plot_terms <- function(table, terms, object, lay_out) {
  terms <- chosen_terms(terms, table)
  if (!length(terms)) abort("option", "The model has only network terms.")
  for (page in split(terms, (seq_along(terms) - 1) %/% 9)) {
    lay_out(grDevices::n2mfrow(min(length(terms), 9)), mar = c(2.7, 3.3, 1.6, 0.6))
    key <- new_key(group_names(object, "row"), graphics::par("din")[1], "Row group")
    graphics::par(oma = pmax(graphics::par("oma"), c(key$lines, 0, 0, 0)))
    for (term in page) {
      panel <- table[table$term == term, ]
      draw_estimates(panel, vertical_range(panel), object)
      graphics::title(shortened(term, graphics::par("pin")[1]), xlab = quote(tau))
    }
    draw_key(key, "ndc", col = group_colours(object$G), pch = group_symbols(object$G))
  }
}

vertical_range <- function(table) {
  range(0, table$estimate, table$conf.low, table$conf.high, finite = TRUE)
}

# `axes` says whether the horizontal and the vertical one have labels.
draw_estimates <- function(table, limits, object, axes = c(TRUE, TRUE)) {
  span <- if (length(object$tau) == 1) object$tau + c(-0.4, 0.4) else 0:1
  graphics::plot(NA, xlim = span, ylim = limits, ann = FALSE, axes = FALSE)
  graphics::box(col = "grey60")
  graphics::abline(h = 0, col = "grey60", lty = 3)
  size <- graphics::par("pin")
  # No label stands at the edge of a small panel, where it would run into the next one's.
  ticks <- if (size[1] < 0.8) c(0.2, 0.8) else if (size[1] < 1.8) c(1, 5, 9) / 10 else 1:5 / 5 - 0.1
  is_single <- length(object$tau) == 1
  if (axes[1]) graphics::axis(1, if (is_single) object$tau else ticks, col = "grey60")
  if (axes[2]) graphics::axis(2, inner_ticks(limits, size[2]), col = "grey60")
  lines <- split(table, table$row_group)
  # Many bands would hide each other, so their intervals stand side by side as bars.
  has_bars <- length(lines) > 2 || is_single
  room <- 0.6 * min(diff(sort(object$tau)), if (is_single) 1 else 0.2)
  shifts <- has_bars * room * (seq_along(lines) - (length(lines) + 1) / 2) / length(lines)
  for (i in seq_along(lines)) {
    line <- lines[[i]]
    colour <- group_colours(object$G)[line$row_group[1]]
    at <- line$tau + shifts[i]
    if (has_bars) {
      graphics::segments(at, line$conf.low, y1 = line$conf.high, col = colour)
    } else {
      band <- line[!is.na(line$conf.low), ]
      graphics::polygon(
        c(band$tau, rev(band$tau)), c(band$conf.low, rev(band$conf.high)),
        col = grDevices::adjustcolor(colour, 0.2), border = if (nrow(band) == 1) colour else NA
      )
    }
    symbol <- group_symbols(object$G)[line$row_group[1]]
    graphics::lines(at, line$estimate, type = "o", col = colour, pch = symbol, cex = 0.9)
  }
}

inner_ticks <- function(limits, inches) {
  ticks <- pretty(limits, if (inches < 1.2) 3 else 5)
  ticks[ticks >= limits[1] & ticks <= limits[2]]
}

plot_probabilities <- function(object, lay_out) {
  sides <- sides_of(object)
  lay_out(c(length(sides), 1), mar = c(1.5, 3.2, 2, 0.8))
  margins <- graphics::par("mar")
  for (side in names(sides)) {
    shares <- stats::na.omit(membership_probabilities(object, side))
    sorted <- shares[order(shares %*% seq_len(ncol(shares))), , drop = FALSE]
    key <- new_key(group_names(object, side), graphics::par("din")[1])
    graphics::par(mar = margins + c(key$lines, 0, 0, 0))
    graphics::barplot(
      t(sorted),
      col = group_colours(ncol(shares)), border = NA, space = 0, axisnames = FALSE, xaxs = "i",
      main = paste(sides[[side]], "groups")
    )
    margin_text("Probability", 2, 2.2)
    margin_text("Nodes", 1, 0.2)
    draw_key(key, "nfc", fill = group_colours(ncol(shares)), border = NA)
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
    type = "o", lty = 1, pch = group_symbols(ncol(values)), xaxt = "n",
    col = group_colours(ncol(values)), xlab = across, ylab = measures[[measure]]
  )
  style <- utils::modifyList(style, list(...))
  key <- if (across == "H") new_key(paste("G =", colnames(values)), graphics::par("fin")[1])
  old <- graphics::par(mar = c(4.1 + (key$lines %||% 0), 4.1, 1 + 2 * length(style$main), 1))
  on.exit(graphics::par(old))
  do.call(graphics::matplot, c(list(sizes, values), style))
  graphics::axis(1, sizes)
  line <- if (across == "H") match(x$table$G, colnames(values)) else 1
  colours <- rep_len(style$col, ncol(values))[line]
  # Bars at one size stand side by side.
  at <- x$table[[across]] + 0.01 * diff(range(sizes)) * (line - mean(line))
  graphics::segments(at, bars[, 1], y1 = bars[, 2], col = colours)
  graphics::points(x$best[[across]], x$table[[measure]][tidy(x)$selected], cex = 2.5)
  if (across == "H") draw_key(key, "nfc", col = style$col, pch = style$pch)
  invisible(x)
}

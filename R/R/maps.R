#' Draw the network with its nodes coloured by group
#'
#' Nodes whose group the data cannot tell are grey.
#'
#' @param object A fit from [tgnq()] or [averaged()].
#' @param positions Where the nodes are: the names of two columns of the fit's data; a matrix or
#'   data frame with two columns of coordinates; or an `sf` object of shapes or points. These have
#'   the nodes as row names or in a column named as in the data. By default, linked nodes are placed
#'   near each other.
#' @param side `"row"` or `"col"`; by default both.
#' @param edges Whether to draw a line between nodes that a `net()` term links.
#' @param ... Arguments of [points()], such as `cex`.
#' @return Invisibly, a data frame of the memberships and each node's `x` and `y`.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 40)
#' plot_groups(tgnq(sim$formula, sim, row_groups = sim$groups, col_groups = sim$groups))
#' @export
plot_groups <- function(object, positions = NULL, side = NULL, edges = TRUE, ...) {
  check_fit(object)
  check_flag(edges, "edges")
  sides <- sides_of(object)
  if (!is.null(side) && !(is_text(side) && side %in% names(sides))) {
    abort("option", "For this model, side must be one of ", a_few(names(sides)), ".")
  }
  sides <- sides[side %||% if (object$structure == "oneway") "row" else names(sides)]
  graph <- ask_python("graph", state = object$state, with_points = is.null(positions))
  map <- if (is.null(positions)) list(points = graph$points) else node_map(positions, object)
  unplaced <- !is.finite(rowSums(map$points))
  if (all(unplaced)) abort("data", "positions has no coordinates for any of the nodes.")
  if (any(unplaced)) {
    warn("positions does not place ", a_few(object$nodes[unplaced]), ", which the plot leaves out.")
  }
  old <- graphics::par(c(list(mar = c(2, 0.5, 2, 0.5)), if (length(sides) > 1) list(mfrow = 1:2)))
  on.exit(graphics::par(old))
  for (name in names(sides)) {
    groups <- object$memberships[[paste0(name, "_group")]]
    title <- paste(sides[[name]], "groups")
    draw_map(map, if (edges) graph$links, groups, group_names(object, name), title, list(...))
  }
  invisible(cbind(object$memberships, x = map$points[, 1], y = map$points[, 2]))
}

# The `points` of the nodes, in the fit's order, and their `shapes` if they have any.
node_map <- function(positions, object) {
  name <- object$design$node
  if (is.character(positions) && length(positions) == 2 && all(positions %in% names(object$data))) {
    positions <- unique(stats::na.omit(object$data[c(name, positions)]))
  }
  if (!is.matrix(positions) && !is.data.frame(positions)) {
    abort("option", "positions must name two columns of the data, or be a table by node.")
  }
  rows <- rows_by_node(positions, "positions", object)
  if (inherits(positions, "sf")) {
    shapes <- sf::st_geometry(positions)[rows]
    centres <- sf::st_coordinates(sf::st_centroid(sf::st_set_crs(shapes, NA)))
    return(list(points = unname(centres[, 1:2]), shapes = shapes))
  }
  points <- as.matrix(as.data.frame(positions)[!colnames(as.data.frame(positions)) %in% name])
  if (!is.numeric(points) || ncol(points) != 2) {
    abort("data", "Beside '", name, "', positions must have just two numeric columns: x, then y.")
  }
  list(points = unname(points[rows, ]))
}

draw_map <- function(map, links, groups, names, title, style) {
  shown <- sort(unique(groups))
  colours <- group_colours(length(names))
  key <- new_key(c(names[shown], if (anyNA(groups)) "unknown"), graphics::par("fin")[1])
  graphics::par(mar = c(key$lines + 0.5, 0.5, 2, 0.5))
  fill <- ifelse(is.na(groups), "grey80", colours[groups])
  x <- map$points[, 1]
  y <- map$points[, 2]
  if (is.null(map$shapes)) {
    graphics::plot(x, y, type = "n", asp = 1, axes = FALSE, xlab = "", ylab = "", main = title)
  } else {
    graphics::plot(map$shapes, col = fill, border = "white", main = title)
  }
  grey <- grDevices::adjustcolor("grey30", 0.3)
  graphics::segments(x[links$i], y[links$i], x[links$j], y[links$j], col = grey)
  do.call(graphics::points, c(list(x, y), utils::modifyList(list(pch = 21, bg = fill), style)))
  draw_key(key, "nfc", pt.bg = c(colours[shown], "grey80"), pch = 21)
}

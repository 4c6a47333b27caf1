# Every accepted form of network, as edges in which source follows target.
# With labels, the ends are positions among `nodes`. Without, `size` is set.
# An edge list is not read here: see edge_table().
as_edges <- function(network, what, nodes) {
  if (inherits(network, "igraph")) {
    return(graph_edges(network, what, nodes))
  }
  if (inherits(network, c("nb", "listw", "GNARnet"))) {
    return(neighbour_edges(network, what, nodes))
  }
  if (is.data.frame(network)) network <- as.matrix(network)
  if (!is_wide(network) && !inherits(network, "Matrix")) {
    abort(
      "network", "Cannot read ", what, ". Give a square matrix of numbers, a Matrix, an igraph ",
      "graph, an nb, listw or GNARnet, or an edge list with the columns source and target. ",
      "One that changes over time needs time = in its term."
    )
  }
  matrix_edges(network, what, nodes)
}

# The edges among `nodes`, which the data list in `column`.
placed_edges <- function(network, what, nodes, column) {
  if (is_edge_table(network, nodes)) {
    return(edge_table(network, nodes))
  }
  found <- as_edges(network, what, nodes)
  if (!is.null(found$size)) {
    if (found$size != length(nodes)) {
      abort("network", "The data have ", length(nodes), " nodes; ", what, " has ", found$size, ".")
    }
    warn_of_order(what, nodes, column, "label it with the nodes")
  }
  found[c("source", "target", "weight")]
}

edges <- function(source, target, weight, size = NULL) {
  weight <- if (!is.null(weight)) I(as.numeric(weight))
  list(source = I(source), target = I(target), weight = weight, size = size)
}

# A table is an edge list, unless it is numbers whose columns are nodes or have no names.
is_edge_table <- function(network, nodes) {
  if (!is.data.frame(network) && !is.matrix(network)) {
    return(FALSE)
  }
  is_numbers <- if (is.matrix(network)) is_wide(network) else all(sapply(network, is_one_variable))
  names <- colnames(network)
  is_adjacency <- if (is.null(names) || is.null(nodes)) {
    ncol(network) != 2 || nrow(network) == 2
  } else {
    any(!is.na(match_nodes(names, nodes))) || identical(names, rownames(network))
  }
  !(is_numbers && is_adjacency)
}

# Python decides, by their names, which columns are the source, the target and the weight.
edge_table <- function(network, nodes) {
  table <- as.list(as.data.frame(network))
  columns <- lapply(table, plain_column)
  columns <- Filter(function(column) is.atomic(column) && is.null(dim(column)), columns)
  list(columns = lapply(columns, function(column) {
    if (is.logical(column)) column <- as.numeric(column)
    values <- unique(column[!is.na(column)])
    codes <- match(column, values)
    # Only R knows that its text for 100000 may be "1e+05".
    known <- match_nodes(values, nodes)
    if (!anyNA(known) && any(label_text(values) != label_text(nodes[known]))) values <- nodes[known]
    c(as_labels(values), list(codes = I(codes)))
  }))
}

checked_weights <- function(weight, what) {
  if (!is.null(weight) && !is.numeric(weight) && !is.logical(weight)) {
    abort("network", "The weights of ", what, " must be numbers.")
  }
  plain_column(weight)
}

graph_edges <- function(graph, what, nodes) {
  ends <- igraph::as_edgelist(graph, names = FALSE)
  weight <- checked_weights(igraph::edge_attr(graph, "weight"), what)
  if (!igraph::is_directed(graph)) {
    returning <- ends[, 1] != ends[, 2]
    ends <- rbind(ends, ends[returning, 2:1])
    weight <- c(weight, weight[returning])
  }
  found <- edges(ends[, 1], ends[, 2], weight, igraph::vcount(graph))
  relabelled(found, igraph::vertex_attr(graph, "name"), what, nodes)
}

relabelled <- function(found, labels, what, nodes) {
  if (is.null(labels) || is.null(nodes)) {
    return(found)
  }
  places <- align_nodes(labels, nodes, what, "network")
  edges(places[found$source], places[found$target], found$weight)
}

# spdep's nb and listw, and GNAR's GNARnet, whose weights are the inverses of its distances.
neighbour_edges <- function(network, what, nodes) {
  lists <- unclass(network)
  weight <- NULL
  if (inherits(network, "GNARnet")) {
    weight <- 1 / as.numeric(unlist(lists$dist))
    lists <- lists$edges
  } else if (inherits(network, "listw")) {
    weight <- unlist(lists$weights)
    lists <- unclass(lists$neighbours)
  }
  target <- unlist(lists, use.names = FALSE)
  # spdep writes 0 for a region without neighbours.
  source <- rep(seq_along(lists), lengths(lists))[target != 0]
  target <- target[target != 0]
  if (!all(target %in% seq_along(lists)) || !length(weight) %in% c(0, length(target))) {
    abort("network", "The neighbours and weights of ", what, " do not fit together.")
  }
  labels <- attr(lists, "region.id")
  # Regions that nobody named are numbered from 0 or 1.
  is_count <- any(vapply(0:1, function(less) all(labels == seq_along(labels) - less), NA))
  if (is_count && anyNA(match_nodes(labels, nodes))) labels <- NULL
  relabelled(edges(source, target, weight, length(lists)), labels, what, nodes)
}

matrix_edges <- function(network, what, nodes) {
  if (nrow(network) != ncol(network)) {
    abort(
      "network", "A network must be square, or an edge list with the columns source and target; ",
      what, " is ", nrow(network), " by ", ncol(network), "."
    )
  }
  entries <- if (is.matrix(network)) {
    at <- which(is.na(network) | network != 0, arr.ind = TRUE)
    list(i = at[, 1], j = at[, 2], x = network[at])
  } else {
    # Symmetric and triangular classes store only a part of their entries.
    Matrix::mat2triplet(methods::as(methods::as(network, "CsparseMatrix"), "generalMatrix"))
  }
  if (is.null(nodes) || is.null(rownames(network) %||% colnames(network))) {
    return(edges(entries$i, entries$j, entries$x, nrow(network)))
  }
  sources <- align_nodes(rownames(network) %||% colnames(network), nodes, what, "network")
  targets <- align_nodes(colnames(network) %||% rownames(network), nodes, what, "network")
  edges(sources[entries$i], targets[entries$j], entries$x)
}

labelled_matrix <- function(entries, nodes) {
  labels <- label_text(nodes)
  Matrix::sparseMatrix(
    entries$i, entries$j,
    x = entries$x, dims = rep(length(nodes), 2), dimnames = list(labels, labels)
  )
}

# Every accepted form of network, as edges in which source follows target.
# With labels, the ends are positions among `nodes`. Without, `size` is set, and Python takes
# the rows to be the nodes in sorted order.
as_edges <- function(network, name, nodes) {
  what <- paste0("the network '", name, "'")
  if (inherits(network, "igraph")) {
    return(graph_edges(network, what, nodes))
  }
  if (is_edge_list(network)) {
    return(listed_edges(as.data.frame(network), what, nodes))
  }
  if (is.data.frame(network)) network <- as.matrix(network)
  is_matrix <- is.matrix(network) && (is.numeric(network) || is.logical(network))
  if (!is_matrix && !inherits(network, "Matrix")) {
    abort(
      "network", "Cannot read ", what, ". Give a square matrix of numbers, a Matrix, an igraph ",
      "graph, or an edge list with the columns source and target."
    )
  }
  matrix_edges(network, what, nodes)
}

edges <- function(source, target, weight, size = NULL) {
  weight <- if (!is.null(weight)) I(as.numeric(weight))
  list(source = I(source), target = I(target), weight = weight, size = size)
}

end_columns <- function(table) {
  pairs <- list(c("source", "target"), c("from", "to"), c("follower", "followee"))
  Find(Negate(anyNA), lapply(pairs, match, tolower(colnames(table))))
}

is_edge_list <- function(network) {
  (is.data.frame(network) || is.matrix(network)) &&
    (length(end_columns(network)) || (ncol(network) == 2 && nrow(network) != 2))
}

listed_edges <- function(table, what, nodes) {
  ends <- lapply(table[end_columns(table) %||% 1:2], align_nodes, nodes, what, "network", FALSE)
  names(table) <- tolower(names(table))
  for (column in intersect(names(table), c("weights", "w", "wt", "value"))) {
    warn("The column '", column, "' of ", what, " is ignored; weights go in 'weight'.")
  }
  edges(ends[[1]], ends[[2]], checked_weights(table[["weight"]], what))
}

checked_weights <- function(weight, what) {
  if (!is.null(weight) && !is.numeric(weight) && !is.logical(weight)) {
    abort("network", "The weights of ", what, " must be numbers.")
  }
  weight
}

graph_edges <- function(graph, what, nodes) {
  ends <- igraph::as_edgelist(graph, names = FALSE)
  weight <- checked_weights(igraph::edge_attr(graph, "weight"), what)
  if (!igraph::is_directed(graph)) {
    returning <- ends[, 1] != ends[, 2]
    ends <- rbind(ends, ends[returning, 2:1])
    weight <- c(weight, weight[returning])
  }
  labels <- igraph::vertex_attr(graph, "name")
  if (!is.null(labels) && !is.null(nodes)) {
    places <- align_nodes(labels, nodes, what, "network")
    return(edges(places[ends[, 1]], places[ends[, 2]], weight))
  }
  edges(ends[, 1], ends[, 2], weight, igraph::vcount(graph))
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

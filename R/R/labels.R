# Nodes and times: how they go to Python, and where each row of the data lies in the panel.

label_text <- function(labels) {
  if (!is.numeric(labels) || is.object(labels)) {
    return(as.character(labels))
  }
  ifelse(labels == round(labels), sprintf("%.0f", labels), as.character(labels))
}

# As text, 100000 may be "100000" or "1e+05", so numbers are compared as numbers.
match_nodes <- function(labels, nodes) {
  found <- match(label_text(labels), label_text(nodes))
  if (anyNA(found) && xor(is.numeric(labels), is.numeric(nodes))) {
    spelt <- function(x) as.character(if (is.numeric(x) && !is.object(x)) as.double(x) else x)
    found[is.na(found)] <- match(spelt(labels), spelt(nodes))[is.na(found)]
  }
  found
}

# The position of each label among the nodes; a label on one side only is an error.
align_nodes <- function(labels, nodes, what, kind, complete = TRUE) {
  found <- match_nodes(labels, nodes)
  unknown <- unique(labels[is.na(found)])
  lacking <- if (complete) nodes[!seq_along(nodes) %in% found]
  if (length(unknown) || length(lacking)) {
    abort(
      kind, "The nodes of ", what, " differ from those of the data.",
      if (length(unknown)) paste0(" Only in ", what, ": ", a_few(unknown), "."),
      if (length(lacking)) paste0(" Only in the data: ", a_few(lacking), ".")
    )
  }
  if (complete && anyDuplicated(found)) {
    abort(kind, "These nodes occur twice in ", what, ": ", a_few(labels[duplicated(found)]), ".")
  }
  found
}

# Nodes in the order in which "s2" comes before "s10".
natural_order <- function(labels) {
  digits <- gregexpr("[0-9]+", labels)
  padded <- function(runs) paste0(strrep("0", pmax(30 - nchar(runs), 0)), runs)
  regmatches(labels, digits) <- lapply(regmatches(labels, digits), padded)
  order(labels, method = "radix")
}

# An input without labels is read in the order of `nodes`. That is a guess wherever the user
# could as well have meant the order in the data's `column`, or that of sort().
warn_of_order <- function(what, nodes, column, fix) {
  if (is.numeric(nodes) && all(diff(as.numeric(nodes)) == 1)) {
    return(invisible())
  }
  others <- list("their order in the data" = unique(column), "that of sort()" = sort(nodes))
  if (is.factor(nodes) && !is.unsorted(as.character(nodes))) {
    others[["the order of the numbers in them"]] <- nodes[natural_order(as.character(nodes))]
  }
  differing <- names(Filter(function(other) any(other != nodes), others))
  if (length(differing)) {
    warn(
      "There are no labels on ", what, ", so the nodes are taken in the order ", a_few(nodes),
      ", which is not ", paste(differing, collapse = " or "), ". To be safe, ", fix, "."
    )
  }
}

# Each node's row in a table that has them as row names or in a column; NA if it has none.
rows_by_node <- function(table, what, object) {
  name <- object$design$node
  labels <- if (name %in% colnames(table)) {
    if (is.data.frame(table)) table[[name]] else table[, name]
  } else if (!is.data.frame(table) || is.character(attr(table, "row.names"))) {
    rownames(table)
  }
  if (is.null(labels)) {
    if (nrow(table) != length(object$nodes)) {
      abort("data", what, " must name its nodes, or give all ", length(object$nodes), " in order.")
    }
    warn_of_order(what, object$nodes, object$data[[name]], "name its nodes")
    return(seq_along(object$nodes))
  }
  found <- match_nodes(labels, object$nodes)
  twice <- labels[duplicated(found, incomparables = NA)]
  if (length(twice)) abort("data", "These nodes occur twice in ", what, ": ", a_few(twice), ".")
  match(seq_along(object$nodes), found)
}

# A column of nodes or times, as its distinct values and a code for each row.
as_axis <- function(data, name, option) {
  if (!name %in% names(data)) {
    abort(
      "data", "The data have no column '", name, "'; they have ", a_few(names(data), 8),
      ". Name the right one with ", option, " = .", suggestion(name, names(data))
    )
  }
  column <- data[[name]]
  if (anyNA(column)) abort("data", "'", name, "' is missing in row ", which(is.na(column))[1], ".")
  values <- if (is.factor(column)) sort(unique(column)) else unique(column)
  # An ordered level without rows is a gap in time.
  if (is.ordered(column) && option == "time") values <- ordered(levels(column), levels(column))
  c(list(name = name), as_labels(values, option), list(codes = I(match(column, values))))
}

as_labels <- function(values, option = "time") {
  if (is.numeric(unclass(values)) && !inherits(values, c("factor", "integer64"))) {
    return(time_labels(values) %||% list(kind = "number", values = I(as.numeric(values))))
  }
  kind <- if (is.factor(values) && option == "node") "factor" else if (is.ordered(values)) "ordered"
  list(kind = kind %||% "text", values = I(as.character(values)))
}

# Python decides the time step and the order of nodes. Its warnings come again with the fit.
place_rows <- function(rows, ...) {
  suppressWarnings(ask_python("layout", rows = rows, ...), classes = "tgnq_warning")
}

value_by_code <- function(values, codes) values[match(seq_len(max(codes)), codes)]

# For each row, the row of the same node k periods earlier.
earlier_rows <- function(layout, k) {
  cells <- (layout$node - 1) * max(layout$period) + layout$period
  match(ifelse(layout$period > k, cells - k, NA), cells)
}

# Python's quantiles by cell, as a matrix with a row for each row of the data.
by_row <- function(predicted, layout, n_nodes) {
  n_periods <- nrow(predicted$values) / n_nodes
  period <- layout$period - predicted$skipped
  period[period < 1 | period > n_periods] <- NA
  predicted$values[(layout$node - 1) * n_periods + period, , drop = FALSE]
}

# Every accepted form of panel, as a plain data frame with a row for each node and time.

# `names` has the node, the time and the response, for data that do not name them. Rows of a
# matrix without times count on from `after`.
as_panel_frame <- function(data, names, argument = "data", after = 0) {
  if (is_wide(data)) data <- stats::setNames(list(data), names$response)
  if (is.list(data) && !is.data.frame(data)) {
    data <- if (is.data.frame(data[["data"]])) data[["data"]] else lengthened(data, names, after)
  }
  if (!is.data.frame(data) || !nrow(data)) {
    abort(
      "data", argument, " must be a data frame with a row for each node and time, or a matrix, ",
      "ts or zoo with a row for each time and a column for each node."
    )
  }
  data <- if (inherits(data, "pdata.frame")) without_plm(data) else as.data.frame(data)
  load_classes(data)
  data[] <- lapply(data, plain_column)
  is_value <- !names(data) %in% c(names$node, names$time)
  # model.matrix() would read the bits of a 64-bit integer as a double.
  wide_integers <- is_value & vapply(data, inherits, NA, "integer64")
  data[wide_integers] <- lapply(data[wide_integers], function(x) bit64::as.double.integer64(x))
  data
}

# readRDS() does not load the package without which a column would lose its class.
load_classes <- function(data) {
  packages <- c(yearmon = "zoo", yearqtr = "zoo", integer64 = "bit64", IDate = "data.table")
  classes <- unlist(lapply(data, class))
  for (package in packages[intersect(classes, names(packages))]) loadNamespace(package)
}

# The names of the node and time columns: those given, else a pdata.frame's index.
axis_names <- function(data, node, time) {
  if (is.list(data) && !is.data.frame(data)) data <- data[["data"]]
  known <- if (inherits(data, "pdata.frame")) names(attr(data, "index")) else c("node", "time")
  names <- list(node = node %||% known[1], time = time %||% known[2])
  for (option in names(Filter(function(name) !is_text(name), names))) {
    abort("option", option, " must be the name of a column, in quotes.")
  }
  if (names$node == names$time) abort("option", "node and time must name different columns.")
  names
}

new_panel_frame <- function(object, newdata, after = 0) {
  names <- c(object$design[c("node", "time")], response = all.vars(object$formula[[2]])[1])
  data <- as_panel_frame(newdata, names, "newdata", after)
  # Text may stand for a factor, whose codes, as in as.numeric(time), must mean what they meant.
  for (name in intersect(object$design$columns, names(data))) {
    fitted <- object$data[[name]]
    if (is.factor(fitted)) data[[name]] <- factor_like(data[[name]], fitted)
    if (is.character(fitted) && is.factor(data[[name]])) data[[name]] <- as.character(data[[name]])
  }
  data
}

factor_like <- function(values, example) {
  levels <- union(levels(example), levels(values) %||% as.character(values))
  factor(as.character(values), levels, ordered = is.ordered(example))
}

# SPSS's codes for missing values are missing, whatever function then reads them.
plain_column <- function(x) {
  if (inherits(x, "POSIXlt")) {
    return(as.POSIXct(x))
  }
  if (inherits(x, "haven_labelled_spss")) {
    values <- unclass(x)
    range <- attr(x, "na_range")
    values[values %in% attr(x, "na_values")] <- NA
    if (length(range)) values[which(values >= range[1] & values <= range[2])] <- NA
    x <- structure(values, class = class(x))
  }
  x
}

without_plm <- function(data) {
  columns <- unclass(data)
  index <- unclass(attr(data, "index"))
  columns[names(index)] <- index
  columns <- lapply(columns, function(x) {
    oldClass(x) <- setdiff(oldClass(x), c("pseries", "numeric", "integer", "logical", "character"))
    structure(x, index = NULL, names = NULL)
  })
  structure(columns, row.names = attr(data, "row.names"), class = "data.frame")
}

is_wide <- function(x) is.matrix(x) && (is.numeric(unclass(x)) || is.logical(x))

# Stacks the time-by-node matrices of a list. Its other square matrices are networks.
lengthened <- function(data, names, after) {
  tables <- Filter(is_wide, data[nzchar(names(data))])
  is_square <- vapply(tables, function(x) nrow(x) == ncol(x), NA)
  first <- tables[[names$response]] %||% c(tables[!is_square], tables, list(NULL))[[1]]
  if (is.null(first)) {
    return(NULL)
  }
  times <- times_of_rows(first, after)
  nodes <- nodes_of_columns(first)
  long <- list(rep(nodes, each = nrow(first)), times[rep(seq_along(times), length(nodes))])
  names(long) <- c(names$node, names$time)
  for (name in names(tables)) {
    values <- tables[[name]]
    if (ncol(values) == length(nodes) && isTRUE(all.equal(times_of_rows(values, after), times))) {
      columns <- if (is.factor(nodes) && length(colnames(values))) {
        order(align_nodes(colnames(values), nodes, paste0("'", name, "'"), "data"))
      }
      long[[name]] <- c(unclass(values)[, columns %||% TRUE])
    } else if (!is_square[[name]]) {
      abort("data", "'", name, "' does not have the same times and nodes as the other matrices.")
    }
  }
  list2DF(long)
}

nodes_of_columns <- function(x) {
  labels <- colnames(x)
  if (anyDuplicated(labels)) {
    abort("data", "These nodes have two columns: ", a_few(labels[duplicated(labels)]), ".")
  }
  if (is.null(labels)) seq_len(ncol(x)) else factor(labels, labels)
}

times_of_rows <- function(x, after) {
  if (inherits(x, "zoo")) {
    # Only the class's own package, such as xts, can read its index.
    for (package in intersect(class(x), c("zoo", "xts"))) loadNamespace(package)
    zoo::index(x)
  } else if (stats::is.ts(x)) {
    as.numeric(stats::time(x))
  } else if (is.null(rownames(x))) {
    after + seq_len(nrow(x))
  } else {
    rownames(x)
  }
}

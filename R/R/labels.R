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

# Times that are days apart go by the clock on the wall, which summer time does not disturb.
by_wall_clock <- function(times) {
  all(diff(sort(unique(as.numeric(times)))) >= 23 * 3600)
}

seconds_of <- function(times, wall_clock) {
  if (inherits(times, "Date")) {
    return(86400 * as.numeric(times))
  }
  if (wall_clock) times <- as.POSIXct(format(times, "%Y-%m-%d %H:%M:%S"), tz = "UTC")
  as.numeric(times)
}

# Turns times that Python sent into the class of the user's own.
times_like <- function(times, example) {
  if (inherits(example, "POSIXct")) {
    zone <- attr(example, "tzone")[1] %||% ""
    clock <- format(.POSIXct(times, "UTC"))
    if (by_wall_clock(example)) as.POSIXct(clock, zone) else .POSIXct(times, zone)
  } else if (inherits(example, "Date")) {
    .Date(times / 86400)
  } else if (is.numeric(times) && !is.numeric(example) && grepl("^\\d{4}-", example[1])) {
    format(.POSIXct(times, "UTC"))
  } else {
    times
  }
}

# A column of nodes or times, as its distinct values and a code for each row.
as_axis <- function(data, name, option, wall_clock = by_wall_clock(values)) {
  if (!is.character(name) || length(name) != 1) {
    abort("option", option, " must be the name of a column, in quotes.")
  }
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
  kind <- axis_kind(values, option)
  sent <- switch(kind,
    seconds = seconds_of(values, wall_clock),
    number = as.numeric(values),
    as.character(values)
  )
  list(name = name, kind = kind, values = I(sent), codes = I(match(column, values)))
}

axis_kind <- function(values, option) {
  if (is.factor(values) && option == "node") {
    "factor"
  } else if (is.ordered(values)) {
    "ordered"
  } else if (inherits(values, c("Date", "POSIXct"))) {
    "seconds"
  } else if (is.numeric(unclass(values)) && !inherits(values, c("factor", "integer64"))) {
    "number"
  } else {
    "text"
  }
}

as_panel_frame <- function(data, argument = "data") {
  if (is.list(data) && !is.data.frame(data)) data <- data[["data"]]
  if (!is.data.frame(data) || !nrow(data)) {
    abort("data", argument, " must be a data frame with a row for each node and time.")
  }
  data <- as.data.frame(data)
  broken_down <- vapply(data, inherits, NA, "POSIXlt")
  data[broken_down] <- lapply(data[broken_down], as.POSIXct)
  data
}

python_freq <- function(freq) {
  codes <- list(day = "D", "business day" = "B", week = "W", month = "M", quarter = "Q", year = "Y")
  if (is.character(freq) && length(freq) == 1) codes[[freq]] %||% freq else freq
}

# Python decides the time step and the order of nodes. Its warnings come again with the fit.
place_rows <- function(rows, ...) {
  suppressWarnings(ask_python("layout", rows = rows, ...), classes = "tgnq_warning")
}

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

# The net() and slag() calls of a formula, and the networks that they name.

all_networks <- function(networks, data) {
  is_named_list <- is.list(networks) && !is.object(networks) && !is.null(names(networks))
  if (length(networks) && !is_named_list) {
    abort("option", "networks must be a named list, such as list(W = W).")
  }
  c(list(), networks, if (is.list(data) && !is.data.frame(data)) data[names(data) != "data"])
}

net_arguments <- function(term) {
  signature <- function(W, normalize, ..., lag, stage, of, time) NULL
  call <- tryCatch(match.call(signature, term, expand.dots = FALSE), error = function(e) NULL)
  if (is.null(call$W) || !is.null(call$...)) {
    abort(
      "formula", "Write net(W), with any of lag =, stage =, of =, time = and normalize =; got ",
      deparse1(term), "."
    )
  }
  call
}

# What Python needs of a net() term, but for the code of its `of`.
net_term <- function(term, env) {
  call <- net_arguments(term)
  options <- settings_of(call[intersect(names(call), c("normalize", "lag", "stage", "time"))], env)
  check_flag(options$normalize %||% TRUE, "normalize")
  list(label = deparse1(term), name = network_name(call$W), options = options)
}

network_name <- function(expr) if (is_text(expr)) expr else deparse1(expr)

# The edges of each network that the calls name: from `networks`, else from `env`.
find_networks <- function(calls, networks, env, nodes, column, times) {
  found <- list()
  for (call in calls) {
    name <- network_name(call$W)
    expr <- if (is_text(call$W)) as.name(call$W) else call$W
    value <- tryCatch(eval(expr, networks, env), error = function(e) {
      abort(
        "network", "Cannot find the network '", name, "': ", conditionMessage(e),
        ". Define it, or pass networks = list(", name, " = ...)."
      )
    })
    what <- paste0("the network '", name, "'")
    time <- settings_of(call[names(call) == "time"], env)$time
    read <- function(network) placed_edges(network, what, nodes, column)
    edges <- if (is.null(time)) read(value) else dated_edges(value, time, what, read, times)
    if (!identical(found[[name]] %||% edges, edges)) {
      abort("formula", "The terms of ", what, " must all have the same time =.")
    }
    found[[name]] <- edges
  }
  found
}

# A network that changes: an edge list with the column `time`, an array with that dimension, or a
# list of networks named by their dates.
dated_edges <- function(network, time, what, read, times) {
  if (!is_text(time)) abort("formula", "time = must be the name of a column, in quotes.")
  if (is_edge_list(network)) {
    table <- as.data.frame(network)
    if (!time %in% names(table)) {
      abort("network", "There is no column '", time, "' in ", what, ".")
    }
    found <- read(table[names(table) != time])
    dates <- plain_column(table[[time]])
  } else {
    parts <- lapply(network_by_date(network, time, what), read)
    # An edge of weight zero keeps a date on which there are no others.
    joined <- function(part) I(unlist(lapply(parts, part), use.names = FALSE))
    found <- list(
      source = joined(function(p) c(1, p$source)), target = joined(function(p) c(1, p$target)),
      weight = joined(function(p) c(0, p$weight %||% rep(1, length(p$source))))
    )
    dates <- rep(names(parts), vapply(parts, function(p) length(p$source) + 1, 0))
  }
  if (length(periods_per_year(times)) && !is.numeric(unclass(dates))) {
    dates <- times[match(as.character(dates), as.character(times))]
  }
  found$time <- as_axis(stats::setNames(list(dates), time), time, "time", by_wall_clock(times))
  found
}

network_by_date <- function(network, time, what) {
  if (length(dim(network)) == 3) {
    network <- asplit(network, match(time, names(dimnames(network)), nomatch = 3))
    network <- stats::setNames(c(network), names(network))
  }
  dates <- if (is.list(network) && !is.object(network)) names(network)
  if (is.null(dates) || anyDuplicated(dates)) {
    abort(
      "network", "With time =, ", what, " must be an edge list with that column, an array whose ",
      "dimnames hold the dates, or a list of networks named by their dates, each once."
    )
  }
  network
}

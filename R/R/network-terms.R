# The net() and slag() calls of a formula, and the networks that they name.

all_networks <- function(networks, data) {
  is_named_list <- is.list(networks) && !is.object(networks) && !is.null(names(networks))
  if (length(networks) && !is_named_list) {
    abort("option", "networks must be a named list, such as list(W = W).")
  }
  c(list(), networks, if (is.list(data) && !is.data.frame(data)) data[names(data) != "data"])
}

network_name <- function(expr) if (is_text(expr)) expr else deparse1(expr)

# The edges of each network that the calls name: from `networks`, else from `env`.
find_networks <- function(calls, networks, env, nodes, column, times) {
  found <- list()
  for (call in Filter(function(call) !is.null(call[["W"]]), calls)) {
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
    edges <- if (is.null(time)) read(value) else dated_edges(value, time, what, read, nodes, times)
    if (!identical(found[[name]] %||% edges, edges)) {
      abort("formula", "The terms of ", what, " must all have the same time =.")
    }
    found[[name]] <- edges
  }
  found
}

# A network that changes: an edge list with the column `time`, an array with that dimension, or a
# list of networks named by their dates.
dated_edges <- function(network, time, what, read, nodes, times) {
  if (!is_text(time)) abort("formula", "time = must be the name of a column, in quotes.")
  if (!is_edge_table(network, nodes)) {
    return(list(by_date = lapply(network_by_date(network, time, what), read)))
  }
  table <- read(network)
  if (time %in% names(table$columns)) table$columns[[time]] <- beside(table$columns[[time]], times)
  c(table, list(dated_by = time, learnt = isTRUE(attr(network, "learnt"))))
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

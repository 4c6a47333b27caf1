#' A network learnt from the panel's own past
#'
#' Links each node to the `k` with which it has the highest rank correlation over a trailing
#' window. A date's edges use nothing after it, and `net()` applies them from the next period on.
#' A network learnt from the whole sample can pass [test_network()] in pure noise.
#'
#' @inheritParams tgnq
#' @param variable The name of the column whose rank correlations are compared.
#' @param k How many nodes each one follows.
#' @param window The number of periods behind each date's edges.
#' @param every The number of periods from one date to the next.
#' @return A data frame of `source`, `target` and the date, for `net(E, time = "time")`. A fit on
#'   it leaves out the periods up to its first date.
#' @examplesIf tgnq_available()
#' income <- load_us_income()
#' E <- learn_network(income, "y", k = 3, window = 20, every = 10)
#' tgnq(y ~ lag(y) + net(E, time = "time"), income, G = 1, H = 1, tau = 0.5)
#' @export
learn_network <- function(data, variable = "y", k = 5, window = 250, every = 20, node = "node",
                          time = "time") {
  if (!is_text(variable)) abort("option", "variable must be the name of a column, in quotes.")
  names <- axis_names(data, if (!missing(node)) node, if (!missing(time)) time)
  long <- as_panel_frame(data, c(names, response = variable))
  if (!is_one_variable(long[[variable]])) {
    abort("data", "There are no numbers in '", variable, "'.", suggestion(variable, names(long)))
  }
  rows <- list(node = as_axis(long, names$node, "node"), time = as_axis(long, names$time, "time"))
  layout <- place_rows(rows, freq = "observed")
  rows$columns <- stats::setNames(list(I(as.numeric(long[[variable]]))), variable)
  options <- given(k = k, window = window, every = every)
  edges <- ask_python("learn_network", rows = rows, options = options)
  edges[1:2] <- lapply(edges[1:2], function(end) long[[names$node]][match(end, layout$node)])
  edges[[3]] <- long[[names$time]][match(edges[[3]], layout$period)]
  structure(edges, learnt = TRUE)
}

#' A formula that forecasts well
#'
#' One recipe for any panel, to read and edit: own lags, short and long memories of the level and
#' of the size of surprises, the mean over nodes, and the followees' recent values. Given `periods`
#' or `data`, it drops what a short panel cannot support.
#'
#' @param response The name of the response, or a call such as `quote(log(y))`.
#' @param network The name of the network, or of several. `"net()"` and
#'   `"net(within = sector)"` stand for the complete ones, and `NULL` leaves the network out.
#' @param season The periods in a cycle, such as 7 for days or 12 for months.
#' @param periods How many periods there are to fit on.
#' @param data A panel as [tgnq()] takes it, in which to count the periods instead.
#' @param time The name of its column of times.
#' @return A formula. Add covariates with `update(formula, . ~ . + x)`.
#' @examplesIf tgnq_available()
#' forecast_formula("y", "W", periods = 10)
#' forecast_formula(quote(log(cases)), NULL, season = 52)
#' @export
forecast_formula <- function(response = "y", network = "W", season = NULL, periods = NULL,
                             data = NULL, time = "time") {
  if (is_text(response) && nzchar(response)) response <- as.name(response)
  if (!is.language(response) || inherits(response, "formula")) {
    abort("option", "response must be a name in quotes, or a call such as quote(log(y)).")
  }
  if (!is.null(data)) {
    if (!is.null(periods)) abort("option", "Give periods or data, not both.")
    names <- axis_names(data, NULL, if (!missing(time)) time)
    long <- as_panel_frame(data, c(names, response = all.vars(response)[1]))
    periods <- length(unique(as_axis(long, names$time, "time")$codes))
  }
  # R's names need not be Python's, so Python writes the formula in names of its own.
  networks <- network_symbols(network)
  complete <- grep("^net\\(", network, value = TRUE)
  text <- ask_python(
    "forecast_formula",
    networks = I(c(complete, names(networks))), options = given(season = season, periods = periods)
  )
  written <- do.call(substitute, list(str2lang(text), c(list(y = response), networks)))
  stats::as.formula(written, parent.frame())
}

network_symbols <- function(network) {
  if (length(network) && (!is.character(network) || is.array(network) || !all(nzchar(network)))) {
    abort("option", "network must be a name such as \"W\", several names, or NULL.")
  }
  symbols <- lapply(unique(grep("^net\\(", network, value = TRUE, invert = TRUE)), as.name)
  stats::setNames(symbols, sprintf("W%d", seq_along(symbols)))
}

# R's classes of time, on the way to Python and back.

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

# How many periods zoo's classes have in a year; NULL for other times.
periods_per_year <- function(times) list(yearmon = 12, yearqtr = 4)[[class(times)[1]]]

python_freq <- function(freq, times) {
  if (!is_text(freq)) {
    return(freq)
  }
  years <- if (length(periods_per_year(times))) list(month = 1 / 12, quarter = 1 / 4, year = 1)
  codes <- list(day = "D", "business day" = "B", week = "W", month = "M", quarter = "Q", year = "Y")
  years[[freq]] %||% codes[[freq]] %||% freq
}

# Turns times that Python sent into the class of the user's own. `dated` ones are seconds.
times_like <- function(times, example, dated) {
  if (inherits(example, "POSIXct")) {
    zone <- attr(example, "tzone")[1] %||% ""
    clock <- format(.POSIXct(times, "UTC"))
    if (by_wall_clock(example)) as.POSIXct(clock, zone) else .POSIXct(times, zone)
  } else if (is.factor(example)) {
    factor_like(times_like(times, levels(example), dated), example)
  } else if (is.character(example)) {
    if (dated) format(.POSIXct(times, "UTC")) else label_text(times)
  } else if (inherits(example, "integer64")) {
    bit64::as.integer64(times)
  } else {
    numbers_like(if (inherits(example, "Date")) times / 86400 else times, example)
  }
}

numbers_like <- function(times, example) {
  per_year <- periods_per_year(example)
  if (length(per_year)) times <- round(times * per_year) / per_year
  storage.mode(times) <- if (all(times %% 1 == 0)) storage.mode(example) else "double"
  attributes(times) <- attributes(unname(example[0]))
  times
}

# The user's own times at places on the fit's lattice.
times_of_periods <- function(periods, object) {
  object$data[[object$design$time]][match(periods, object$layout$period)]
}

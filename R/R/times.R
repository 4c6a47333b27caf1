# R's classes of time, on the way to Python and back. Python reads, orders and continues them.

# How many periods zoo's classes have in a year; NULL for other times.
periods_per_year <- function(times) list(yearmon = 12, yearqtr = 4)[[class(times)[1]]]

zone_of <- function(times) {
  zones <- c(attr(times, "tzone")[1], Sys.getenv("TZ"), Sys.readlink("/etc/localtime"))
  named <- zones[!is.na(zones) & nzchar(zones)]
  # Sys.timezone() comes last since it may run a program, which complains in a container.
  if (length(named)) sub(".*zoneinfo/", "", named[1]) else Sys.timezone()
}

# The kind and the values of labels that are times, as Python takes them; else NULL.
time_labels <- function(values) {
  if (inherits(values, "Date")) {
    list(kind = "seconds", values = I(86400 * as.numeric(values)))
  } else if (inherits(values, "POSIXct")) {
    list(
      kind = "seconds", values = I(as.numeric(values)),
      zone = list(name = zone_of(values), offset = format(values[1], "%z"))
    )
  } else if (length(periods_per_year(values))) {
    list(kind = "period", values = I(as.numeric(values)), per_year = periods_per_year(values))
  }
}

# In R a yearmon or yearqtr is a decimal year, such as a ts has, so either may stand for the other.
beside <- function(axis, times) {
  per_year <- periods_per_year(times)
  if (length(per_year) && axis$kind == "number" && all(axis$values < 1e4)) {
    utils::modifyList(axis, list(kind = "period", per_year = per_year))
  } else if (axis$kind == "period" && is.numeric(times) && !is.object(times)) {
    utils::modifyList(axis, list(kind = "number"))
  } else {
    axis
  }
}

# The times in `data`, for a model that was fitted at the times `past`.
time_axis <- function(data, design, past = data[[design$time]]) {
  axis <- beside(as_axis(data, design$time, "time"), past)
  if (predates_zones(design)) without_zone_or_periods(axis, past) else axis
}

python_freq <- function(freq, times) {
  codes <- list(day = "D", "business day" = "B", week = "W", month = "M", quarter = "Q", year = "Y")
  years <- if (is_text(freq)) list(month = 1 / 12, quarter = 1 / 4, year = 1)[[freq]] else freq
  if (length(periods_per_year(times)) && is.numeric(years)) {
    round(years * periods_per_year(times), 1)
  } else if (is_text(freq)) {
    codes[[freq]] %||% freq
  } else {
    freq
  }
}

# Turns times that Python sent, both as `text` and as `numbers`, into the class of the user's own.
times_like <- function(times, example) {
  if (inherits(example, "POSIXct")) {
    .POSIXct(times$numbers, attr(example, "tzone"))
  } else if (is.factor(example)) {
    factor_like(times$text, example)
  } else if (is.character(example)) {
    times$text
  } else if (inherits(example, "integer64")) {
    bit64::as.integer64(times$text)
  } else {
    numbers_like(times$numbers / if (inherits(example, "Date")) 86400 else 1, example)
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

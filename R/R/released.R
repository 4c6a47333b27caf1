# What differs in the fits that earlier releases saved.

# Raised when R comes to evaluate or send a model in another way. Up to 0.2.0 there was none.
design_version <- 3

# Python's part of such a fit has no zones, and decimal years in place of months and quarters.
predates_zones <- function(design) is.null(design$version)

# In such a fit, lag() inside a function of the user's shifted nothing.
predates_inner_lags <- function(design) is.null(design$version)

# Times that were days apart went by the clock on the wall, and others by UTC.
went_by_wall_clock <- function(past) all(diff(sort(unique(as.numeric(past)))) >= 23 * 3600)

clock_moved <- function(seconds, from, to) {
  as.numeric(as.POSIXct(format(.POSIXct(seconds, from), "%Y-%m-%d %H:%M:%S"), tz = to))
}

without_zone_or_periods <- function(axis, past) {
  if (axis$kind == "period") axis$kind <- "number"
  if (!is.null(axis$zone) && went_by_wall_clock(past)) {
    zone <- if (inherits(past, "POSIXct")) zone_of(past) else axis$zone$name
    axis$values <- I(clock_moved(unclass(axis$values), zone, "UTC"))
  }
  axis[names(axis) != "zone"]
}

with_zone_again <- function(times, past) {
  if (inherits(past, "POSIXct") && went_by_wall_clock(past)) {
    times$numbers <- clock_moved(times$numbers, "UTC", zone_of(past))
  }
  times
}

# Fits saved before there were other operators do not list theirs.
operators_of <- function(design) design$operators %||% "lag"

# In fits saved before there were programs, Python took the plain lags of the response.
program_of <- function(design) {
  is_lag <- function(expr) {
    inner <- if (is_call_to(expr, "lag")) panel_arguments(expr)$x
    !is.null(inner) && (identical(inner, design$terms[[2]]) || is_lag(inner))
  }
  design$program %||% list(codes = ifelse(vapply(variables_of(design), is_lag, NA), "", NA))
}

# weights and subset were bare expressions, whose variables were kept with the formula's.
arguments_of <- function(model) {
  arguments <- model$arguments
  arguments$tau <- arguments[["taus"]] %||% arguments[["tau"]]
  for (name in intersect(c("weights", "subset"), names(Filter(is.language, arguments)))) {
    arguments[[name]] <- row_expression(arguments[[name]], environment(model$design$terms))
  }
  arguments
}

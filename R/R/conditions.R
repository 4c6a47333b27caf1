# Errors have the class tgnq_error, and one of the Python package's kinds, such as tgnq_data_error.
abort <- function(kind, ..., traceback = NULL) {
  classes <- c(paste0("tgnq_", kind, "_error"), "tgnq_error")
  stop(errorCondition(paste0(...), traceback = traceback, class = classes))
}

warn <- function(...) {
  warning(warningCondition(paste0(...), class = "tgnq_warning"))
}

a_few <- function(items, most = 5) {
  shown <- utils::head(items, most)
  shown <- if (is.numeric(shown)) label_text(shown) else sQuote(shown, FALSE)
  rest <- length(items) - length(shown)
  paste0(toString(shown), if (rest) paste(" and", rest, "more"))
}

suggestion <- function(name, known) {
  distances <- utils::adist(name, known, ignore.case = TRUE)
  if (length(known) && min(distances) <= nchar(name) / 3) {
    paste0(" Did you mean '", known[which.min(distances)], "'?")
  }
}

check_fit <- function(object) {
  if (!inherits(object, "tgnq")) {
    abort("option", "Expected a fit from tgnq(); got an object of class ", class(object)[1], ".")
  }
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) abort("option", name, " must be TRUE or FALSE.")
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

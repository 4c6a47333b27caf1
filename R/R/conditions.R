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
  if (length(known) && isTRUE(min(distances) <= nchar(name) / 3)) {
    paste0(" Did you mean '", known[which.min(distances)], "'?")
  }
}

check_fit <- function(object, also = NULL) {
  if (!inherits(object, c("tgnq", also))) {
    abort("option", "Expected a fit from tgnq(); got an object of class ", class(object)[1], ".")
  }
  load_classes(object$data)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) abort("option", name, " must be TRUE or FALSE.")
}

check_level <- function(level) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    abort("option", "The confidence level must lie between 0 and 1, such as 0.95.")
  }
}

is_text <- function(value) is.character(value) && length(value) == 1 && !is.na(value)

# A method must have `...`, but no argument may vanish in it.
refuse_dots <- function(...) {
  if (...length()) {
    known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
    name <- c(...names(), "")[1]
    what <- if (isTRUE(nzchar(name, keepNA = TRUE))) sQuote(name, FALSE) else "without a name"
    abort(
      "option", "The argument ", what, " is not used here; the arguments are ", a_few(known, 12),
      ".", suggestion(name, known)
    )
  }
}

# A formula is evaluated several times, but each of its warnings should come once.
warning_once <- function(code) {
  seen <- character()
  withCallingHandlers(code, warning = function(w) {
    if (conditionMessage(w) %in% seen) tryInvokeRestart("muffleWarning")
    seen <<- c(seen, conditionMessage(w))
  })
}

# The warnings about a formula's networks came with its fit.
evaluated_again <- function(code) warning_once(suppressWarnings(code, classes = "tgnq_warning"))

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

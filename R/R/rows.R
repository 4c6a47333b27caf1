# The arguments weights, subset and na.action.

# An argument that names columns stays an expression; any other is its value.
row_argument <- function(expr, value, data) {
  if (is.language(expr) && any(all.vars(expr) %in% names(data))) expr else value
}

row_weights <- function(weights, data, value_of) {
  if (is_text(weights)) {
    if (!weights %in% names(data)) {
      abort("data", "The data have no column '", weights, "'.", suggestion(weights, names(data)))
    }
    weights <- as.name(weights)
  }
  weights <- plain_column(value_of(weights))
  if (!is.null(weights) && (!is.numeric(weights) || length(weights) != nrow(data))) {
    abort("option", "weights must be a number for each of the ", nrow(data), " rows of the data.")
  }
  if (!is.null(weights)) as.numeric(weights)
}

# Whether each row enters the loss. As in lm(), NA leaves a row out.
row_subset <- function(subset, data, value_of) {
  subset <- value_of(subset)
  if (is.null(subset)) {
    return(NULL)
  }
  rows <- stats::setNames(seq_len(nrow(data)), rownames(data))
  chosen <- if (is.logical(subset)) {
    if (length(subset) == length(rows)) which(subset)
  } else if (is.numeric(subset) || is.character(subset)) {
    tryCatch(rows[subset], error = function(e) NULL)
  }
  if (is.null(chosen) || anyNA(chosen) || anyDuplicated(chosen)) {
    abort(
      "option", "subset must be TRUE or FALSE for each of the ", length(rows), " rows of the ",
      "data, or list some of them, each once."
    )
  }
  rows %in% chosen
}

# A value for each row, with the text by which the summary calls it.
described <- function(values, argument) {
  label <- if (is.language(argument)) deparse1(argument) else if (is_text(argument)) argument
  if (length(values)) list(label = label %||% "given as values", values = I(as.numeric(values)))
}

# Returns "omit" or "exclude".
missing_rows_action <- function(action, data) {
  actions <- mget(c("na.omit", "na.exclude", "na.fail"), asNamespace("stats"))
  name <- if (is_text(action)) action else names(Filter(function(f) identical(f, action), actions))
  if (!isTRUE(name %in% names(actions))) {
    abort(
      "option", "na.action must be na.omit, na.exclude or na.fail: a row with a missing value ",
      "cannot be fitted, but has to stay in the data to supply lags."
    )
  }
  incomplete <- names(Filter(anyNA, data))
  if (name == "na.fail" && length(incomplete)) {
    abort("data", "na.action is na.fail, and there are missing values in ", a_few(incomplete), ".")
  }
  if (name == "na.exclude") "exclude" else "omit"
}

used_rows <- function(object) object$used %||% !is.na(object$y + object$predicted[, 1])

# With na.exclude, values of the rows that were used regain the other rows, as NA.
padded <- function(values, object) stats::naresid(object[["na.action"]], values)

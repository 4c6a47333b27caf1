# The arguments weights, subset and na.action.

# An expression in the data's columns, with its own copies of the variables that it names.
row_expression <- function(expr, env) structure(list(expr = expr, env = env), class = "tgnq_rows")

is_row_expression <- function(x) inherits(x, "tgnq_rows")

seen_by <- function(argument, design) {
  environment(design$terms) <- argument$env
  design
}

# An argument that needs the panel stays an expression; any other is its value.
row_argument <- function(written, value, formula, columns) {
  expr <- written$expr
  if (!is.language(expr)) {
    return(expr)
  }
  values <- named_beside(expr, written$env, formula, columns)
  has_lag <- any(vapply(calls_in(expr), is_call_to, NA, "lag"))
  if (has_lag || any(variables_in(expr) %in% columns)) {
    for (name in meant_otherwise(values, environment(formula))) {
      warn(
        "In '", deparse1(expr), "', '", name, "' is the variable of the calling function. lm() ",
        "would take another of that name, from the formula's environment; rename one of them."
      )
    }
    return(row_expression(expr, kept_variables(values, environment(formula))))
  }
  own <- named_in(expr, written$env, columns)
  is_formulas <- vapply(names(values), function(name) !identical(own[[name]], values[[name]]), NA)
  if (any(is_formulas)) value <- eval(expr, values, written$env)
  # As in weights = quote(size).
  if (is.language(value) && !identical(value, expr)) {
    written$expr <- value
    return(row_argument(written, eval(written$expr, written$env), formula, columns))
  }
  value
}

row_values <- function(argument, design, data, layout) {
  if (!is_row_expression(argument)) {
    return(argument)
  }
  evaluator(seen_by(argument, design), data, layout)(argument$expr)
}

row_weights <- function(weights, data) {
  if (is_text(weights)) {
    if (!weights %in% names(data)) {
      abort("data", "The data have no column '", weights, "'.", suggestion(weights, names(data)))
    }
    weights <- data[[weights]]
  }
  weights <- plain_column(weights)
  if (!is.null(weights) && (!is.numeric(weights) || length(weights) != nrow(data))) {
    abort("option", "weights must be a number for each of the ", nrow(data), " rows of the data.")
  }
  if (!is.null(weights)) as.numeric(weights)
}

# Whether each row enters the loss. As in lm(), NA leaves a row out.
chosen_rows <- function(subset, data) {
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
  if (is_row_expression(argument)) argument <- deparse1(argument$expr)
  label <- if (is_text(argument)) argument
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

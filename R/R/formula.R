# Reading a formula: its net() and fe() terms, its lags, and the variables that it borrows.

is_call_to <- function(expr, names) {
  is.call(expr) && is.name(expr[[1]]) && as.character(expr[[1]]) %in% names
}

# Every call in an expression, the outermost first.
calls_in <- function(expr) {
  if (is.call(expr)) c(list(expr), unlist(lapply(as.list(expr), calls_in)))
}

# The columns that a dot in the formula stands for.
without_axes <- function(data, node, time) data[setdiff(names(data), c(node, time))]

# Returns the terms without net() and fe(), and those two calls.
read_formula <- function(formula, data, node, time) {
  variables <- without_axes(data, node, time)
  whole <- stats::terms(formula, data = variables)
  check_calls(formula, whole)
  calls <- lapply(attr(whole, "term.labels"), str2lang)
  is_special <- vapply(calls, is_call_to, NA, c("net", "fe"))
  for (term in c(formula[[2]], calls[!is_special])) {
    if (any(vapply(calls_in(term), is_call_to, NA, c("net", "fe")))) {
      abort(
        "formula", "net() and fe() must be terms of their own, added with '+'; they cannot be ",
        "transformed or interacted as in '", deparse1(term), "'."
      )
    }
  }
  net <- Filter(function(term) is_call_to(term, "net"), calls)
  fe <- Filter(function(term) is_call_to(term, "fe"), calls)
  if (length(net) > 1) abort("formula", "The model has one network, but the formula has more.")
  for (term in fe) check_fixed_effects(term, node)

  # Subtracting the terms leaves the order of variables, and so R's names, as they were.
  for (term in calls[is_special]) formula[[3]] <- call("-", formula[[3]], term)
  # Factors are coded against the intercept that the fixed effects absorb.
  if (length(fe)) formula[[3]] <- call("+", formula[[3]], 1)
  list(
    terms = stats::terms(formula, data = variables),
    net = if (length(net)) net[[1]],
    fe = length(fe) > 0
  )
}

check_calls <- function(formula, terms) {
  if (!is.null(attr(terms, "offset"))) {
    abort("formula", "offset() is not supported. Subtract it from the response inside I().")
  }
  for (call in calls_in(formula)) {
    if (is_call_to(call[[1]], c("::", ":::")) && identical(call[[1]][[3]], quote(lag))) {
      abort("formula", deparse1(call[[1]]), "() knows nothing of nodes and times. Write lag().")
    }
  }
  if (is_call_to(formula[[3]], "|")) {
    abort("formula", "The formula cannot have a '|' part. For fixed effects, add fe(node).")
  }
}

check_fixed_effects <- function(term, node) {
  if (length(term) != 2 || !as.character(term[2]) %in% c(node, "node")) {
    abort(
      "formula", "fe() takes only the node, as in fe(", node, "); got ", deparse1(term),
      ". For the effects of another variable, use factor()."
    )
  }
}

# The network of a net() call: from `networks`, else from the formula's environment.
find_network <- function(term, networks, env) {
  call <- tryCatch(match.call(function(W, normalize) NULL, term), error = function(e) NULL)
  if (is.null(call$W)) {
    abort("formula", "Write net(W) or net(W, normalize = FALSE); got ", deparse1(term), ".")
  }
  normalize <- eval(call$normalize %||% TRUE, env)
  check_flag(normalize, "normalize")
  if (is.character(call$W)) call$W <- as.name(call$W)
  name <- deparse1(call$W)
  value <- tryCatch(eval(call$W, networks, env), error = function(e) {
    abort(
      "network", "Cannot find the network '", name, "': ", conditionMessage(e),
      ". Define it, or pass networks = list(", name, " = ...)."
    )
  })
  list(term = deparse1(term), name = name, normalize = normalize, value = value)
}

lag_arguments <- function(call) match.call(function(x, k) NULL, call)

# The names whose current value an expression reads.
current_variables <- function(expr) {
  if (is.name(expr)) {
    as.character(expr)
  } else if (is.call(expr) && !is_call_to(expr, c("lag", "net", "fe"))) {
    unlist(lapply(as.list(expr)[-1], current_variables))
  }
}

check_response <- function(terms, columns) {
  response <- terms[[2]]
  own <- intersect(current_variables(response), columns)
  for (label in attr(terms, "term.labels")) {
    if (length(own) && all(own %in% current_variables(str2lang(label)))) {
      abort(
        "formula", "The response '", deparse1(response), "' is on both sides of the formula: '",
        label, "' uses its current value. Did you mean lag(", deparse1(response), ")?"
      )
    }
  }
}

# How many periods back `expr` is from the response, if it is nothing but a lag of it; else NA.
response_lag <- function(expr, response, env) {
  if (identical(expr, response)) {
    return(0)
  }
  if (!is_call_to(expr, "lag")) {
    return(NA_real_)
  }
  call <- lag_arguments(expr)
  response_lag(call$x, response, env) + eval(call$k %||% 1, env)
}

# Copies of the caller's variables and functions, so that a fit predicts the same after they
# have changed, and in another session.
borrowed_variables <- function(formula, columns) {
  env <- environment(formula)
  kept <- new.env(parent = env)
  variables <- setdiff(all.vars(formula), columns)
  functions <- setdiff(all.names(formula), c(all.vars(formula), "lag", "net", "fe"))
  for (name in c(variables, functions)) {
    mode <- if (name %in% functions) "function" else "any"
    value <- tryCatch(get0(name, env, mode), error = function(e) NULL)
    if (!is.null(value) && !identical(value, get0(name, baseenv()))) kept[[name]] <- value
  }
  kept
}

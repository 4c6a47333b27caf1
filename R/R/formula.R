# Reading a formula: its net() and fe() terms, and its lists of lags.

max_columns <- 5000

refuse_width <- function(what) {
  abort("too_large", what, " makes more than ", max_columns, " regressors, which is the limit.")
}

is_call_to <- function(expr, names) {
  is.call(expr) && is.name(expr[[1]]) && as.character(expr[[1]]) %in% names
}

# Every call in an expression, the outermost first.
calls_in <- function(expr) {
  if (is.call(expr)) c(list(expr), unlist(lapply(as.list(expr), calls_in)))
}

# all.vars() misses those that make a function, as in ecdf(x)(z) or helpers$above(x).
variables_in <- function(expr) {
  heads <- Filter(is.call, lapply(calls_in(expr), `[[`, 1))
  heads <- Filter(function(head) !is_call_to(head, c("::", ":::")), heads)
  unique(c(all.vars(expr), unlist(lapply(heads, all.vars))))
}

variables_of <- function(design) as.list(attr(design$terms, "variables"))[-1]

# Which of those variables occur in a term.
is_regressor <- function(design) {
  factors <- attr(design$terms, "factors")
  if (length(factors)) rowSums(factors) > 0 else logical(length(variables_of(design)))
}

# The terms with a dot and each list of lags written out.
whole_terms <- function(formula, data, node, time) {
  formula[[3]] <- with_single_lags(formula[[3]], environment(formula))
  stats::terms(formula, data = data[setdiff(names(data), c(node, time))])
}

# Applies `change` to each variable on one side of a formula.
by_variable <- function(expr, change) {
  if (!is_call_to(expr, c("+", "-", "*", ":", "/", "^", "(", "%in%"))) {
    return(change(expr))
  }
  as.call(c(expr[[1]], lapply(as.list(expr)[-1], by_variable, change)))
}

with_single_lags <- function(expr, env) {
  by_variable(expr, function(variable) {
    each <- single_lags(variable, env)
    if (length(each) == 1) variable else call("(", Reduce(function(a, b) call("+", a, b), each))
  })
}

# A variable once for each choice from its lists, as abs(lag(y, 1)) and abs(lag(y, 2)).
single_lags <- function(expr, env) {
  if (!is_call_to(expr, c("net", operators_in(env))) && is.na(row_function(expr, env))) {
    return(list(expr))
  }
  choices <- lapply(as.list(expr), list)
  lists <- list_positions(expr)
  choices[-c(1, lists)] <- lapply(as.list(expr)[-c(1, lists)], single_lags, env)
  choices[lists] <- lapply(as.list(expr)[lists], function(setting) {
    values <- settings_of(list(setting), env)[[1]]
    if (is.numeric(values) && length(values) > 1) as.list(as.numeric(values)) else list(setting)
  })
  if (prod(lengths(choices)) > max_columns) refuse_width(deparse1(expr))
  picks <- rev(expand.grid(rev(lapply(choices, seq_along))))
  lapply(seq_len(nrow(picks)), function(i) as.call(Map(`[[`, choices, picks[i, ])))
}

# Which of a call's arguments may be lists of lags or stages.
list_positions <- function(call) {
  names <- names(call) %||% character(length(call))
  if (is_call_to(call, "lag") && length(call) == 3) {
    if (names[2] == "k" || names[3] == "x") 2 else 3
  } else if (is_call_to(call, c("net", "slag"))) {
    which(names %in% c("lag", "stage"))
  }
}

# Returns the terms without net() and fe(), the net() calls, and what fe() asks for.
read_formula <- function(formula, data, node, time) {
  check_calls(formula)
  whole <- whole_terms(formula, data, node, time)
  calls <- lapply(attr(whole, "term.labels"), str2lang)
  is_special <- vapply(calls, is_call_to, NA, c("net", "fe"))
  inner <- c(formula[[2]], calls[!is_special], unlist(lapply(calls[is_special], as.list)))
  for (term in inner) {
    if (any(vapply(calls_in(term), is_call_to, NA, c("net", "fe")))) {
      abort(
        "formula", "net() and fe() must be terms of their own, added with '+'; they cannot be ",
        "transformed or interacted as in '", deparse1(term), "'."
      )
    }
  }
  net <- Filter(function(term) is_call_to(term, "net"), calls)
  effects <- Filter(function(term) is_call_to(term, "fe"), calls)
  effects <- read_effects(effects, node, time, environment(formula))

  # Subtracting the terms leaves the order of variables, and so R's names, as they were.
  formula <- stats::formula(whole)
  for (term in calls[is_special]) formula[[3]] <- call("-", formula[[3]], term)
  # Factors are coded against the intercept that the fixed effects absorb.
  if ("node" %in% effects$fe) formula[[3]] <- call("+", formula[[3]], 1)
  list(
    terms = stats::terms(formula, data = data[setdiff(names(data), c(node, time))]),
    net = if (length(net)) net, fe = effects$fe, effects = effects$effects, node = node,
    time = time, operators = operators_in(environment(formula)), version = design_version
  )
}

function_name <- function(call) {
  name <- if (is_call_to(call[[1]], c("::", ":::"))) call[[1]][[3]] else call[[1]]
  if (is.name(name)) as.character(name) else ""
}

# Other packages' lags are found by what they do, but this one does nothing to a vector.
refuse_stats_lag <- function(expr) {
  for (call in calls_in(expr)) if (identical(call, quote(stats::lag))) refuse_lag(call)
}

refuse_lag <- function(name) {
  abort("formula", deparse1(name), "() knows nothing of nodes and times. Write lag().")
}

check_calls <- function(formula) {
  refuse_stats_lag(formula)
  for (call in calls_in(formula)) {
    name <- function_name(call)
    if (name == "offset") {
      abort(
        "formula", "offset() is not supported. Add its variable as a regressor; wald_test() can ",
        "then test whether the coefficient is 1."
      )
    }
    if (name == "lag" && !is.name(call[[1]])) refuse_lag(call[[1]])
    if (name %in% c("bs", "ns")) check_spline(call, environment(formula))
  }
  if (is_call_to(formula[[3]], "|")) {
    abort("formula", "The formula cannot have a '|' part. For fixed effects, add fe(node).")
  }
}

check_spline <- function(call, env) {
  df <- try(eval(match.call(function(x, df, ...) NULL, call)$df, env), silent = TRUE)
  if (is.numeric(df) && isTRUE(df > max_columns)) refuse_width(deparse1(call))
}

check_response <- function(design, columns) {
  response <- design$terms[[2]]
  current <- function(...) names(which(c(reads(...), 1) == 0))
  own <- intersect(current(response, design, NULL), columns)
  for (variable in variables_of(design)[is_regressor(design)]) {
    # common(y) is a control for shocks that all nodes share.
    found <- current(variable, design, except = "common")
    if (whole_response %in% found || (length(own) && all(own %in% found))) {
      abort(
        "formula", "The response '", deparse1(response), "' is on both sides of the formula: '",
        deparse1(variable), "' uses its current value. Did you mean lag(", deparse1(response), ")?"
      )
    }
  }
}

# Text on which all spellings of a variable agree, such as lag(y), lag(y, 1) and lag(k = 1, y).
spelling_key <- function(expr, env) {
  if (!is.call(expr)) {
    return(deparse1(expr, control = "digits17"))
  }
  parts <- as.list(expr)[-1]
  if (is_call_to(expr, c("net", operators_in(env)))) {
    parts <- as.list(panel_arguments(expr))[-1]
    is_setting <- !names(parts) %in% c("x", "W", "of", "by", "within")
    parts[is_setting] <- settings_of(parts[is_setting], env)
    # Every setting that may be left out is 1 or TRUE by default.
    parts <- parts[!vapply(parts, function(part) is.atomic(part) && isTRUE(part == 1), NA)]
    parts <- parts[order(names(parts))]
  }
  keys <- vapply(parts, spelling_key, "", env)
  paste0(deparse1(expr[[1]]), "(", toString(paste(names(parts), keys)), ")")
}

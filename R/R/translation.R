# The parts of a formula that Python evaluates itself, so that it can follow simulated paths or
# shuffled networks: the operators, and the arithmetic between them. Beneath those are the
# response and the leaves, which are columns that R evaluates.

# Python's code for R's functions of one row, by name and number of arguments.
row_functions <- local({
  binary <- function(r, python = r, form = "(%%s %s %%s)") {
    stats::setNames(sprintf(form, python), paste(r, 2))
  }
  unary <- c("abs", "sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "sign", "tanh")
  c(
    binary(c("+", "-", "*", "/")), binary("^", "**"),
    binary(c("<", "<=", ">", ">=", "==", "!="), form = "((%%s %s %%s) * 1.0)"),
    binary(c("pmax", "pmin"), c("maximum", "minimum"), "%s(%%s, %%s)"),
    stats::setNames(paste0(unary, "(%s)"), paste(unary, 1)),
    "( 1" = "%s", "I 1" = "%s", "as.numeric 1" = "%s", "+ 1" = "%s", "- 1" = "(-%s)",
    "ifelse 3" = "where(%s != 0, %s, %s)"
  )
})

# The template of a call to one of R's own row_functions; else NA.
row_function <- function(expr, env) {
  if (!is.call(expr) || !is.name(expr[[1]]) || any(nzchar(names(expr)))) {
    return(NA_character_)
  }
  name <- as.character(expr[[1]])
  is_base <- identical(get0(name, env, "function"), get0(name, baseenv()))
  if (is_base) unname(row_functions[paste(name, length(expr) - 1)]) else NA_character_
}

# Stands for the whole response among the names that an expression reads.
whole_response <- "<response>"

# The names that an expression reads, each with the least lag at which it does.
reads <- function(expr, design, response = design$terms[[2]], except = NULL) {
  inner <- function(part) reads(part, design, response, except)
  if (identical(expr, response)) {
    stats::setNames(0, whole_response)
  } else if (is.name(expr)) {
    stats::setNames(0, as.character(expr))
  } else if (is_operator(expr, design)) {
    call <- panel_arguments(expr)
    if (!is_call_to(call, except)) inner(call$x) + delay_of(call, environment(design$terms))
  } else if (is.call(expr)) {
    unlist(lapply(unname(as.list(expr)[-1]), inner))
  }
}

reads_response <- function(expr, design) whole_response %in% names(reads(expr, design))

is_for_python <- function(expr, design) {
  reads_response(expr, design) || any(vapply(calls_in(expr), is_operator, NA, design))
}

python_literal <- function(value) {
  if (length(value) != 1 || is.object(value) || !is.atomic(value) || is.na(value)) {
    NA_character_
  } else if (is.logical(value)) {
    if (value) "True" else "False"
  } else if (is.numeric(value)) {
    if (is.finite(value)) sprintf("(%.17g)", value) else NA_character_
  } else {
    as.character(jsonlite::toJSON(enc2utf8(value), auto_unbox = TRUE))
  }
}

# Python's text for a call to an operator or to net(), whose variable has the `code` and whose
# labels have `labels`. Its settings are evaluated here, and checked there.
python_call <- function(call, code, labels, env) {
  arguments <- Filter(Negate(is.null), as.list(call)[-1])
  if (!is.null(arguments[["W"]])) arguments$W <- network_name(arguments$W)
  codes <- list(x = code, of = code, by = labels, within = labels)
  is_variable <- names(arguments) %in% names(codes)
  settings <- Filter(Negate(is.null), settings_of(arguments[!is_variable], env))
  values <- c(codes[names(arguments)[is_variable]], lapply(settings, python_literal))
  if (anyNA(values)) abort("formula", "Each setting in ", deparse1(call), " must be one value.")
  keywords <- sub("^(x|W|k)?=$", "", paste0(names(values), "="))
  paste0(call[[1]], "(", toString(paste0(keywords, values)[order(nzchar(keywords))]), ")")
}

# Python's `code` for an expression and the `leaves` that it reads, or NULL if it has none.
# Leaves are named from `key`, and note the least lag at which they are read.
translated <- function(expr, design, panel, key, delay = 0) {
  if (identical(expr, design$terms[[2]])) {
    return(list(code = column_keys(design, "y")))
  }
  found <- if (is_for_python(expr, design)) translated_call(expr, design, panel, key, delay)
  found %||% if (!reads_response(expr, design)) leaf(expr, design, panel, key, delay)
}

translated_call <- function(expr, design, panel, key, delay) {
  env <- environment(design$terms)
  if (is_operator(expr, design)) {
    call <- panel_arguments(expr)
    inner <- translated(call$x, design, panel, key, delay + delay_of(call, env))
    # Several lags at once make a matrix, which stays in R.
    if (is.null(inner) || length(lags_of(call$k, env)) > 1) {
      return(NULL)
    }
    labels <- labels_in(call, design, panel)
    code <- python_call(call, inner$code, labels$code, env)
    return(list(code = code, leaves = c(inner$leaves, labels$leaves)))
  }
  template <- row_function(expr, env)
  if (is.na(template)) {
    return(NULL)
  }
  parts <- lapply(seq_along(expr)[-1], function(i) {
    translated(expr[[i]], design, panel, paste0(key, "_", i), delay)
  })
  if (all(lengths(parts))) {
    codes <- lapply(parts, `[[`, "code")
    list(code = do.call(sprintf, c(template, codes)), leaves = leaves_of(parts))
  }
}

leaves_of <- function(parts) {
  leaves <- do.call(c, lapply(unname(parts), `[[`, "leaves"))
  leaves[!duplicated(names(leaves))]
}

# The same for what must be one numeric variable, whatever R has to evaluate for it; else NULL.
translated_variable <- function(expr, design, panel, key, delay) {
  found <- translated(expr, design, panel, key, delay) %||% leaf(expr, design, panel, key, delay)
  if (NROW(evaluator(design, panel$data, panel$layout)(expr)) > 1) found
}

leaf <- function(expr, design, panel, key, delay) {
  value <- evaluator(design, panel$data, panel$layout)(expr)
  is_whole <- length(value) == nrow(panel$data) || identical(unname(is.na(value)), FALSE)
  if (!is_one_variable(value) || !is_whole || any(is.infinite(value))) {
    return(NULL)
  }
  if (length(value) == 1) {
    return(list(code = python_literal(as.numeric(value))))
  }
  # Python's messages show the key.
  key <- column_keys(design, paste0(key, "_", gsub("[^A-Za-z0-9]+", "_", deparse1(expr))))
  found <- list(label = deparse1(expr), expr = remembered(expr, design, panel), delay = delay)
  list(code = key, leaves = stats::setNames(list(found), key))
}

column_keys <- function(design, keys) make.unique(c(design$node, design$time, keys), "_")[-(1:2)]

# The `codes` of the formula's variables, NA for those that R evaluates; those of its `net` terms
# and `effects`; and the leaves of all. `coded` is its model matrix.
learn_program <- function(design, frame, coded, panel) {
  variables <- variables_of(design)
  parts <- lapply(seq_along(variables), function(i) {
    is_wanted <- is_regressor(design)[i] && is_for_python(variables[[i]], design)
    if (is_wanted && is_one_factor(frame, i, design, coded)) {
      translated(variables[[i]], design, panel, paste0("u", i))
    }
  })
  net <- lapply(seq_along(design$net), translated_net, design, panel)
  effects <- translated_effects(design, panel)
  list(
    codes = vapply(parts, function(part) part$code %||% NA_character_, ""),
    net = lapply(net, `[`, c("label", "of", "code")),
    effects = effects[c("slopes", "labels")], leaves = leaves_of(c(parts, net, list(effects)))
  )
}

# Whether a variable only multiplies the columns of its terms, as a number or one dummy does.
is_one_factor <- function(frame, i, design, coded) {
  name <- names(frame)[i]
  if (!is.logical(frame[[i]])) {
    return(is.numeric(frame[[i]]) && NCOL(frame[[i]]) == 1)
  }
  in_terms <- which(attr(design$terms, "factors")[i, ] > 0)
  columns <- colnames(coded)[attr(coded, "assign") %in% in_terms]
  identical(design$contrasts[[name]], "contr.treatment") &&
    !any(grepl(paste0(name, "FALSE"), columns, fixed = TRUE))
}

translated_net <- function(i, design, panel) {
  env <- environment(design$terms)
  label <- deparse1(design$net[[i]])
  call <- panel_arguments(design$net[[i]])
  of <- NULL
  if (!is.null(call$of)) {
    of <- translated_variable(call$of, design, panel, paste0("of", i), min(lags_of(call$lag, env)))
    if (is.null(of)) {
      abort("formula", "In ", label, ", of = must be one numeric, finite variable.")
    }
  }
  labels <- labels_in(call, design, panel)
  list(
    label = label, of = deparse1(call$of), code = python_call(call, of$code, labels$code, env),
    leaves = c(of$leaves, labels$leaves)
  )
}

# The parts of the regressors that Python gets as ready columns.
evaluated_in_r <- function(design, variables = variables_of(design)) {
  program <- program_of(design)
  whole <- lapply(which(is_regressor(design) & is.na(program$codes)), function(i) {
    list(label = deparse1(variables_of(design)[[i]]), expr = variables[[i]], delay = 0)
  })
  c(unname(whole), program$leaves)
}

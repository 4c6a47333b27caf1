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
    call <- operator_arguments(expr)
    if (!is_call_to(call, except)) inner(call$x) + delay_of(call, environment(design$terms))
  } else if (is.call(expr)) {
    unlist(lapply(unname(as.list(expr)[-1]), inner))
  }
}

reads_response <- function(expr, design) whole_response %in% names(reads(expr, design))

is_for_python <- function(expr, design) {
  reads_response(expr, design) || any(vapply(calls_in(expr), is_operator, NA, design))
}

# R remembers what poly() or scale() learnt only when it is the outermost call.
remembered <- function(expr, design, value_of) {
  if (is_operator(expr, design)) {
    expr <- operator_arguments(expr)
    expr$x <- remembered(expr$x, design, value_of)
  } else if (!is.na(row_function(expr, environment(design$terms)))) {
    expr <- as.call(c(expr[[1]], lapply(as.list(expr)[-1], remembered, design, value_of)))
  } else if (is.call(expr)) {
    # makepredictcall() names scale()'s constants, and would give unnamed ones twice.
    if (is_call_to(expr, "scale")) expr <- match.call(base::scale, expr)
    expr <- stats::makepredictcall(value_of(expr), expr)
  }
  expr
}

# Python's `code` for an expression, NA where there is none, and the `leaves` that it reads.
# Leaves are named from `key`, and note the least lag at which they are read.
translated <- function(expr, design, value_of, key, delay = 0) {
  if (identical(expr, design$terms[[2]])) {
    return(list(code = column_keys(design, "y")))
  }
  found <- if (is_for_python(expr, design)) translated_call(expr, design, value_of, key, delay)
  is_final <- is_text(found$code) || reads_response(expr, design)
  if (is_final) found else leaf(expr, design, value_of, key, delay)
}

translated_call <- function(expr, design, value_of, key, delay) {
  env <- environment(design$terms)
  if (is_operator(expr, design)) {
    call <- operator_arguments(expr)
    inner <- translated(call$x, design, value_of, key, delay + delay_of(call, env))
    return(list(code = operator_code(call, inner$code, env), leaves = inner$leaves))
  }
  template <- row_function(expr, env)
  if (is.na(template)) {
    return(list(code = NA_character_))
  }
  parts <- lapply(seq_along(expr)[-1], function(i) {
    translated(expr[[i]], design, value_of, paste0(key, "_", i), delay)
  })
  codes <- lapply(parts, `[[`, "code")
  list(
    code = if (anyNA(codes)) NA_character_ else do.call(sprintf, c(template, codes)),
    leaves = do.call(c, lapply(parts, `[[`, "leaves"))
  )
}

leaf <- function(expr, design, value_of, key, delay) {
  value <- value_of(expr)
  if (!is_one_variable(value) || any(is.infinite(value))) {
    return(list(code = NA_character_))
  }
  if (length(value) == 1 && !any(all.vars(expr) %in% design$columns)) {
    return(list(code = python_literal(as.numeric(value))))
  }
  # Python's messages show the key.
  key <- column_keys(design, paste0(key, "_", gsub("[^A-Za-z0-9]+", "_", deparse1(expr))))
  found <- list(label = deparse1(expr), expr = remembered(expr, design, value_of), delay = delay)
  list(code = key, leaves = stats::setNames(list(found), key))
}

column_keys <- function(design, keys) make.unique(c(design$node, design$time, keys), "_")[-(1:2)]

# The `codes` of the formula's variables, NA for those that R evaluates; the senders of its
# network terms; and the leaves of both. `coded` is its model matrix.
learn_program <- function(design, frame, coded, value_of) {
  variables <- variables_of(design)
  parts <- lapply(seq_along(variables), function(i) {
    is_wanted <- is_regressor(design)[i] && is_for_python(variables[[i]], design)
    if (is_wanted && is_one_factor(frame, i, design, coded)) {
      translated(variables[[i]], design, value_of, paste0("u", i))
    }
  })
  parts[!vapply(parts, function(part) is_text(part$code), NA)] <- list(list(code = NA_character_))
  senders <- lapply(seq_along(design$net), function(i) sender(i, design, value_of))
  list(
    codes = vapply(parts, `[[`, "", "code"),
    senders = lapply(senders, `[[`, "sent"),
    leaves = do.call(c, lapply(c(parts, senders), `[[`, "leaves"))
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

sender <- function(i, design, value_of) {
  call <- net_arguments(design$net[[i]])
  if (is.null(call$of)) {
    return(list())
  }
  key <- paste0("of", i)
  delay <- min(lags_of(call$lag, environment(design$terms)))
  found <- translated(call$of, design, value_of, key, delay)
  if (is.na(found$code)) found <- leaf(call$of, design, value_of, key, delay)
  if (is.na(found$code) || NROW(value_of(call$of)) == 1) {
    term <- deparse1(design$net[[i]])
    abort("formula", "In ", term, ", of = must be one numeric, finite variable.")
  }
  list(sent = list(label = deparse1(call$of), code = found$code), leaves = found$leaves)
}

# In fits saved before there were programs, Python took the plain lags of the response.
program_of <- function(design) {
  is_lag <- function(expr) {
    inner <- if (is_call_to(expr, "lag")) operator_arguments(expr)$x
    !is.null(inner) && (identical(inner, design$terms[[2]]) || is_lag(inner))
  }
  design$program %||% list(codes = ifelse(vapply(variables_of(design), is_lag, NA), "", NA))
}

# The parts of the regressors that Python gets as ready columns.
evaluated_in_r <- function(design) {
  program <- program_of(design)
  variables <- variables_of(design)[is_regressor(design) & is.na(program$codes)]
  whole <- lapply(variables, function(expr) list(label = deparse1(expr), expr = expr, delay = 0))
  c(whole, program$leaves)
}

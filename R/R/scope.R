# The variables and functions that a model names outside its data. A fit keeps copies of them, so
# that it predicts the same after they have changed, and in another session.

# The values of the names that `env` knows, but for those that any session has.
values_in <- function(env, variables, functions) {
  top <- topenv(env)
  everywhere <- if (isNamespace(top)) list(top, parent.env(top), baseenv()) else list(baseenv())
  value_of <- function(name) {
    mode <- if (name %in% variables) "any" else "function"
    value <- tryCatch(get0(name, env, mode), error = function(e) NULL)
    is_it <- function(place) identical(value, get0(name, place, inherits = FALSE))
    if (!any(vapply(everywhere, is_it, NA))) value
  }
  names <- setdiff(c(variables, functions), c("", "..."))
  Filter(Negate(is.null), sapply(names, value_of, simplify = FALSE))
}

named_in <- function(expr, env, columns) {
  functions <- unlist(lapply(calls_in(expr), function_name))
  values_in(
    env, setdiff(variables_in(expr), columns), setdiff(functions, c(operators_in(env), "net", "fe"))
  )
}

is_own_function <- function(x) typeof(x) == "closure" && !isS4(x) && !isNamespace(environment(x))

# A copy in which each function of the user's has its own copies of what it names. Every other
# value in it has been through `change`.
copied <- function(x, change, seen = new.env()) {
  if (is.list(x) && !is.object(x)) {
    x[] <- lapply(x, copied, change, seen)
    return(x)
  }
  if (!is_own_function(x)) {
    return(change(x))
  }
  known <- Position(function(original) identical(original, x), seen$originals)
  if (!is.na(known)) {
    return(seen$copies[[known]])
  }
  copy <- x
  environment(copy) <- new.env(parent = environment(x))
  seen$originals <- c(seen$originals, x)
  seen$copies <- c(seen$copies, copy)
  free <- suppressWarnings(codetools::findGlobals(x, merge = FALSE))
  values <- values_in(environment(x), free$variables, free$functions)
  list2env(copied(values, change, seen), environment(copy))
  copy
}

kept_variables <- function(values, parent) {
  seen <- new.env()
  kept <- copied(values, plain_column, seen)
  for (own in seen$originals) refuse_stats_lag(body(own))
  list2env(kept, parent = parent)
}

changed_variables <- function(env, change) {
  list2env(copied(as.list(env, all.names = TRUE), change), parent = parent.env(env))
}

enclosures <- function(env) if (!identical(env, emptyenv())) c(env, enclosures(parent.env(env)))

is_local <- function(name, env) {
  frames <- utils::head(enclosures(env), -length(enclosures(topenv(env))))
  any(vapply(frames, function(frame) exists(name, frame, inherits = FALSE), NA))
}

# What an expression names, if it was `written` apart from its formula. As in lm(), names are found
# in the formula's environment; but the variables of the function that wrote it come first.
named_beside <- function(expr, written, formula, columns) {
  own <- named_in(expr, written, columns)
  is_first <- vapply(names(own), is_local, NA, written)
  values <- c(own[is_first], named_in(expr, environment(formula), columns), own)
  values[!duplicated(names(values))]
}

# The names among `values` that mean something else in `env`.
meant_otherwise <- function(values, env) {
  is_other <- function(name) {
    other <- tryCatch(get0(name, env), error = function(e) NULL)
    if (is.null(other) || is.function(other) != is.function(values[[name]])) {
      return(FALSE)
    }
    !is_same(values[[name]], other)
  }
  Filter(is_other, names(values))
}

# Functions are compared by their code and by the values of what they name.
is_same <- function(first, second) {
  if (identical(first, second)) {
    return(TRUE)
  }
  isTRUE(all.equal(copied(first, plain_column), copied(second, plain_column), tolerance = 0))
}

# Names an environment of this session, without keeping it alive or having it saved with a fit.
place_of <- function(env) paste(basename(tempdir()), rlang::obj_address(env))

# The argument `name` of the call in `frame`, and where it was written, through any wrappers' dots.
written_argument <- function(name, frame, caller) {
  quosure <- eval(as.call(c(rlang::enquo0, as.name(name))), frame)
  env <- rlang::quo_get_env(quosure)
  list(expr = rlang::quo_get_expr(quosure), env = if (identical(env, emptyenv())) caller else env)
}

# match.call() writes ..1 for what came through a wrapper's dots.
written_call <- function(call, frame) {
  dots <- as.list(substitute(list(...), frame))
  for (name in names(Filter(function(x) is.name(x) && grepl("^\\.\\.\\d+$", x), as.list(call)))) {
    own <- do.call(substitute, list(as.name(name), frame))
    call[name] <- list(if (name %in% names(dots)) dots[[name]] else own)
  }
  call
}

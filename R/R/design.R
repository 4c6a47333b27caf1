# Evaluating a formula with R's own model.frame() and model.matrix(), for Python to fit.

# Where the formula is evaluated: lag() follows the layout of the rows.
panel_scope <- function(parent, layout) {
  scope <- new.env(parent = parent)
  scope$lag <- function(x, k = 1) {
    if (!is.numeric(k) || length(k) != 1 || !isTRUE(k >= 1 && k %% 1 == 0)) {
      stop("the k of lag(x, k) must be a whole number of at least 1")
    }
    if (NROW(x) != length(layout$node)) stop("lag() needs a value for each row of the data")
    if (is.matrix(x)) x[earlier_rows(layout, k), , drop = FALSE] else x[earlier_rows(layout, k)]
  }
  scope$net <- scope$fe <- function(...) numeric(length(layout$node))
  if (identical(get0("poly", parent, "function"), stats::poly)) scope$poly <- poly_with_gaps
  scope
}

# stats::poly() refuses missing values, and a lag always has some.
poly_with_gaps <- function(x, ..., coefs = NULL) {
  if (is.null(coefs) && anyNA(x) && is.null(dim(x))) {
    coefs <- attr(stats::poly(x[!is.na(x)], ...), "coefs")
  }
  stats::poly(x, ..., coefs = coefs)
}

panel_frame <- function(terms, data, layout) {
  scope <- panel_scope(environment(terms), layout)
  environment(terms) <- scope
  tryCatch(stats::model.frame(terms, data, na.action = stats::na.pass), error = function(e) {
    unknown <- Filter(function(name) !exists(name, scope), setdiff(all.vars(terms), names(data)))
    named <- Find(function(name) grepl(name, conditionMessage(e), fixed = TRUE), unknown)
    abort(
      "formula", "Cannot evaluate the formula: ", conditionMessage(e), ".",
      if (!is.null(named)) suggestion(named, names(data))
    )
  })
}

# R remembers what poly() or scale() learnt only when it is the outermost call.
remember_inside_lag <- function(expr, data, scope) {
  if (!is_call_to(expr, "lag")) {
    return(expr)
  }
  call <- lag_arguments(expr)
  inner <- remember_inside_lag(call$x, data, scope)
  if (is.call(inner)) inner <- stats::makepredictcall(eval(inner, data, scope), inner)
  call$x <- inner
  call
}

# The rows that can be explained. The first period has no network term.
usable_rows <- function(frame, layout, design) {
  complete <- if (ncol(frame)) stats::complete.cases(frame) else TRUE
  complete & (is.null(design$net) | layout$period > 1)
}

# Adds to a read formula what R learns from the data: levels, contrasts and stateful transforms.
learn_design <- function(design, data, layout, contrasts) {
  check_response(design$terms, names(data))
  frame <- panel_frame(design$terms, data, layout)
  terms <- attr(frame, "terms")
  remembered <- lapply(attr(terms, "predvars"), remember_inside_lag, data, environment(terms))
  attr(terms, "predvars") <- as.call(remembered)
  environment(terms) <- environment(design$terms)
  design$terms <- terms
  design$columns <- intersect(all.vars(attr(terms, "variables")), names(data))

  usable <- usable_rows(frame, layout, design)
  if (!any(usable)) abort("data", "No row of the data has the response and every regressor.")
  is_factor <- vapply(frame[-1], function(x) is.factor(x) || is.character(x), NA)
  factors <- frame[-1][is_factor]
  design$xlevels <- lapply(factors, function(x) levels(factor(x[usable])))
  for (name in names(which(lengths(design$xlevels) < 2))) {
    abort("formula", "'", name, "' has only one level in the rows that can be used.")
  }
  own <- Filter(length, Map(own_contrasts, factors, design$xlevels, names(factors)))
  design$contrasts <- utils::modifyList(own, as.list(contrasts))
  design$contrasts <- attr(design_matrix(design, frame, usable), "contrasts")
  design
}

own_contrasts <- function(x, levels, name) {
  contrasts <- attr(x, "contrasts")
  if (is.null(contrasts) || is.character(contrasts) || identical(levels(x), levels)) {
    return(contrasts)
  }
  warn("The contrasts of '", name, "' are dropped, because some of its levels do not occur.")
  NULL
}

design_matrix <- function(design, frame, usable) {
  for (name in names(design$xlevels)) {
    known <- design$xlevels[[name]]
    values <- as.character(frame[[name]])
    unseen <- setdiff(values[usable], known)
    if (length(unseen)) {
      abort(
        "data", "'", name, "' has levels that the model has not seen: ", a_few(unseen),
        ". It knows ", a_few(known), "."
      )
    }
    frame[[name]] <- factor(values, known, ordered = is.ordered(frame[[name]]))
  }
  contrasts <- if (length(design$contrasts)) design$contrasts
  tryCatch(
    stats::model.matrix(design$terms, frame, contrasts.arg = contrasts),
    error = function(e) abort("formula", "Cannot code the terms: ", conditionMessage(e), ".")
  )
}

# Returns the columns for Python, the response first, and how each regressor is made of them.
# A regressor is a product of lags of the response and at most one column. Python takes those
# lags itself, so that it can follow simulated paths when it forecasts.
evaluate_design <- function(design, data, layout, wanted = NULL) {
  terms <- design$terms
  frame <- panel_frame(terms, data, layout)
  response <- frame[[1]]
  if (!(is.numeric(response) || is.logical(response)) || NCOL(response) != 1) {
    abort("formula", "The response '", names(frame)[1], "' must be one numeric variable.")
  }
  check_classes(design, frame)
  check_finite(frame, data, design)
  variables <- as.list(attr(terms, "variables"))[-1]
  lags <- vapply(variables, response_lag, 0, variables[[1]], environment(terms))
  usable <- usable_rows(frame[-1], layout, design)
  frame[which(lags > 0)] <- 1
  x <- design_matrix(design, frame, usable & (wanted %||% TRUE))

  kept <- which(attr(x, "assign") > 0)
  keys <- make.unique(c(design$node, design$time, "y", sprintf("v%d", kept)), "_")[-(1:2)]
  regressors <- Map(function(j, key) {
    parts <- lags[attr(terms, "factors")[, attr(x, "assign")[j]] > 0]
    list(label = colnames(x)[j], lags = I(parts[!is.na(parts)]), column = if (anyNA(parts)) key)
  }, kept, keys[-1])
  columns <- c(list(response), lapply(kept, function(j) unname(x[, j])))
  columns <- stats::setNames(lapply(columns, function(column) I(as.numeric(column))), keys)
  sent <- c(keys[1], unlist(lapply(regressors, `[[`, "column")))
  list(
    response = list(label = names(frame)[1], column = keys[1]),
    regressors = unname(regressors),
    columns = columns[sent],
    labels = c(names(frame)[1], colnames(x)[kept])[match(sent, keys)]
  )
}

check_finite <- function(frame, data, design) {
  for (name in names(frame)) {
    row <- (which(is.infinite(frame[[name]]))[1] - 1) %% nrow(frame) + 1
    if (!is.na(row)) {
      abort(
        "data", "'", name, "' is infinite at ", design$node, " ", a_few(data[[design$node]][row]),
        ", ", design$time, " ", format(data[[design$time]][row]), ". Correct it, or set it to NA."
      )
    }
  }
}

check_classes <- function(design, frame) {
  # A column that is all NA is logical, whatever it was meant to be.
  known <- frame[-1][!vapply(frame[-1], function(x) all(is.na(x)), NA)]
  tryCatch(
    stats::.checkMFClasses(attr(design$terms, "dataClasses"), known),
    error = function(e) abort("data", "In the new data, ", conditionMessage(e), ".")
  )
}

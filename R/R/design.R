# Evaluating a formula with R's own model.frame() and model.matrix(), for Python to fit.

# Runs code that evaluates `expr`, and words what goes wrong.
explained <- function(code, expr, data, scope, what = "the formula") {
  tryCatch(code, error = function(e) {
    if (inherits(e, "tgnq_error")) stop(e)
    said <- conditionMessage(e)
    unknown <- Filter(function(name) !exists(name, scope), setdiff(all.vars(expr), names(data)))
    named <- Find(function(name) grepl(name, said, fixed = TRUE), unknown)
    is_padded <- function(call) is_call_to(call, "c") && "diff" %in% all.names(call)
    abort(
      "formula", "Cannot evaluate ", what, ": ", said, ".",
      if (!is.null(named)) suggestion(named, names(data)),
      if (any(vapply(calls_in(expr), is_padded, NA))) {
        " Write diff(x) alone: here it works within each node, and has a value for every row."
      }
    )
  })
}

panel_frame <- function(design, data, layout) {
  terms <- design$terms
  environment(terms) <- scope <- panel_scope(design, data, layout)
  frame <- explained(stats::model.frame(terms, data, na.action = NULL), terms, data, scope)
  frame[] <- lapply(frame, plain_column)
  frame
}

# A function that evaluates an expression on the data.
evaluator <- function(design, data, layout) {
  scope <- panel_scope(design, data, layout)
  function(expr) {
    explained(eval(expr, data, scope), expr, data, scope, sQuote(deparse1(expr), FALSE))
  }
}

# The rows that can be explained. The first periods have no network terms.
usable_rows <- function(frame, layout, design) {
  complete <- if (ncol(frame)) stats::complete.cases(frame) else TRUE
  complete & layout$period > (design$depth %||% !is.null(design$net))
}

# Adds to a read formula what R learns from the `wanted` rows of the data: levels, contrasts,
# stateful transforms, and which variables Python can evaluate.
learn_design <- function(design, data, layout, contrasts, wanted) {
  check_response(design, names(data))
  frame <- panel_frame(design, data, layout)
  panel <- list(data = data, layout = layout)
  design$columns <- intersect(variables_in(attr(design$terms, "variables")), names(data))
  variables <- variables_of(design)
  is_used <- replace(is_regressor(design), 1, TRUE)
  variables[is_used] <- lapply(variables[is_used], remembered, design, panel)
  attr(design$terms, "predvars") <- as.call(c(quote(list), variables))
  design$terms <- structure(design$terms, dataClasses = attr(attr(frame, "terms"), "dataClasses"))

  usable <- usable_rows(frame, layout, design) & wanted
  if (!any(usable)) abort("data", "No row of the data has the response and every regressor.")
  is_factor <- vapply(frame[-1], function(x) is.factor(x) || is.character(x), NA)
  factors <- frame[-1][is_factor]
  design$xlevels <- lapply(factors, function(x) levels(factor(x[usable])))
  for (name in names(which(lengths(design$xlevels) < 2))) {
    abort("formula", "'", name, "' has only one level in the rows that can be used.")
  }
  check_width(design, frame)
  own <- Filter(length, Map(own_contrasts, factors, design$xlevels, names(factors)))
  design$contrasts <- utils::modifyList(own, as.list(contrasts))
  coded <- design_matrix(design, frame, usable)
  design$contrasts <- attr(coded, "contrasts")
  design$program <- learn_program(design, frame, coded, panel)

  leaves <- design$program$leaves
  exprs <- c(variables[is_used], lapply(leaves, `[[`, "expr"))
  names(exprs) <- c(names(frame)[is_used], vapply(leaves, `[[`, "", "label"))
  check_row_order(exprs, design, panel)
  design
}

check_width <- function(design, frame) {
  widths <- vapply(frame, NCOL, 0)
  widths[names(design$xlevels)] <- lengths(design$xlevels) - 1
  factors <- attr(design$terms, "factors")
  if (length(factors) && sum(exp(log(widths) %*% (factors > 0))) > max_columns) {
    refuse_width(paste0("The formula, whose widest variable is '", names(which.max(widths)), "',"))
  }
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
    unseen <- setdiff(values[usable], c(known, NA))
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
# A regressor is a product of variables that Python evaluates and at most one column.
# Levels must be known in the `wanted` rows that can be explained, and in all the `future` ones.
evaluate_design <- function(design, data, layout, wanted = TRUE, future = FALSE) {
  frame <- panel_frame(design, data, layout)
  response <- frame[[1]]
  if (!is_one_variable(response)) {
    abort("formula", "The response '", names(frame)[1], "' must be one numeric variable.")
  }
  check_classes(design, frame)
  program <- program_of(design)
  leaves <- lapply(lapply(program$leaves, `[[`, "expr"), evaluator(design, data, layout))
  leaves <- lapply(leaves, rep_len, nrow(data))
  leaf_labels <- vapply(program$leaves, `[[`, "", "label")
  check_finite(c(frame, stats::setNames(leaves, leaf_labels)), data, design)
  usable <- usable_rows(frame[-1], layout, design)
  for (i in which(!is.na(program$codes))) frame[[i]] <- if (is.logical(frame[[i]])) TRUE else 1
  x <- design_matrix(design, frame, (usable & wanted) | future)

  kept <- which(attr(x, "assign") > 0)
  keys <- column_keys(design, c("y", sprintf("v%d", kept)))
  parts <- lapply(attr(x, "assign")[kept], function(term) {
    codes <- program$codes[attr(design$terms, "factors")[, term] > 0]
    list(codes = codes[!is.na(codes)], has_column = anyNA(codes))
  })
  regressors <- Map(function(j, key, part) {
    factors <- c(part$codes, key[part$has_column])
    list(label = colnames(x)[j], code = paste(factors, collapse = " * "))
  }, kept, keys[-1], parts)
  is_sent <- vapply(parts, `[[`, NA, "has_column")
  columns <- c(list(response), lapply(kept[is_sent], function(j) unname(x[, j])))
  columns <- c(stats::setNames(columns, keys[c(TRUE, is_sent)]), leaves)
  list(
    response = list(label = names(frame)[1], code = keys[1]),
    regressors = unname(regressors),
    columns = lapply(columns, function(column) I(as.numeric(column))),
    labels = c(names(frame)[1], colnames(x)[kept[is_sent]], leaf_labels),
    delays = c(numeric(1 + sum(is_sent)), vapply(program$leaves, `[[`, 0, "delay"))
  )
}

check_finite <- function(frame, data, design) {
  for (name in names(frame)) {
    row <- (which(is.infinite(frame[[name]]))[1] - 1) %% nrow(data) + 1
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

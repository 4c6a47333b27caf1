# Terms that learn from the data, such as I(x - mean(x)). They are found by what they do. Where the
# formula shows what they learn, it is kept; the others serve only data that leave them as fitted.

# An expression with what it learns from `panel` written into it.
remembered <- function(expr, design, panel) {
  if (is_by_row(expr, design)) {
    return(expr)
  }
  periods <- panel$layout$period
  values <- list(
    whole = function(part) tried_in_rows(part, seq_along(periods), design, panel),
    early = function(part) tried_in_rows(part, which(periods <= mean(periods)), design, panel)
  )
  # It is wrong to fix the length in rep(0, length(x)), or the inside of with(other, mean(x)).
  is_faithful <- function(fixed) {
    is_close(values$whole(expr), values$whole(fixed)) &&
      NROW(values$early(fixed)) == NROW(values$early(expr))
  }
  fixed <- with_constants(expr, design, values)
  if (identical(fixed, expr) || is_faithful(fixed)) fixed else with_state(expr, values$whole(expr))
}

with_constants <- function(expr, design, values) {
  if (!is_computed_from(expr, design$columns)) {
    return(expr)
  }
  value <- values$whole(expr)
  # A summary is as long for some periods as for all.
  if (length(value) && length(value) == length(values$early(expr))) {
    return(value)
  }
  parts <- if (is_operator(expr, design)) 2 else which(vapply(as.list(expr), is.call, NA))
  if (is_operator(expr, design)) expr <- panel_arguments(expr)
  for (i in parts) expr[[i]] <- with_constants(expr[[i]], design, values)
  with_state(expr, value)
}

is_computed_from <- function(expr, columns) {
  is_code <- is_call_to(expr, c("function", "~", "quote"))
  is.call(expr) && !is_code && any(variables_in(expr) %in% columns)
}

# poly(), scale() and splines hand what they learnt to makepredictcall().
with_state <- function(expr, value) {
  # It names scale()'s constants, and would give unnamed ones twice.
  if (is_call_to(expr, "scale")) expr <- match.call(base::scale, expr)
  tryCatch(stats::makepredictcall(value, expr), error = function(e) expr)
}

tried_in_rows <- function(...) tryCatch(evaluated_in_rows(...), error = function(e) NULL)

plain_values <- function(x) as.matrix(if (is.factor(x)) as.character(x) else unclass(x))

is_close <- function(first, second) {
  if (is.null(first) || is.null(second)) {
    return(FALSE)
  }
  isTRUE(all.equal(c(plain_values(first)), c(plain_values(second)), tolerance = 1e-10))
}

# Refuses `new` data, with their layout, in which one of the named `exprs` would learn anew.
# `rows` has the row there of each of the fit's rows, or NA; `is_whole` says that the new data go
# on from the fit's.
check_learning <- function(exprs, object, new, rows, is_whole = !anyNA(rows)) {
  design <- object$design
  shared <- which(!is.na(rows))
  starts_alike <- any(object$layout$period[shared] == 1 & new$layout$period[rows[shared]] == 1)
  for (i in which(!vapply(exprs, is_by_row, NA, design))) {
    inputs <- intersect(variables_in(exprs[[i]]), design$columns)
    is_kept <- function(name) is_close(object$data[shared, name], new$data[rows[shared], name])
    is_sound <- if (is_whole && all(vapply(inputs, is_kept, NA))) {
      keeps_values(exprs[[i]], object, new, rows)
    } else {
      !reads_periods(exprs[[i]], object, new$layout$node, "later") &&
        (starts_alike || !reads_periods(exprs[[i]], object, new$layout$node, "earlier"))
    }
    if (!is_sound) {
      abort(
        "formula", "'", names(exprs)[i], "' learns from other periods, and would learn anew from ",
        "other data, so its coefficient would no longer apply. Write what it learns in the ",
        "formula, as in I(x - mean(x)) or scale(x), which the fit then keeps; or compute the ",
        "variable in the data."
      )
    }
  }
}

keeps_values <- function(expr, object, new, rows) {
  fitted <- tried_in_rows(expr, seq_along(rows), object$design, object)
  now <- tried_in_rows(expr, seq_len(nrow(new$data)), object$design, new)
  # What cannot be evaluated gets an error of its own later, and a constant has no rows.
  if (NROW(fitted) != length(rows) || NROW(now) != nrow(new$data)) {
    return(length(now) != 1 || is_close(fitted, now))
  }
  known <- which(!is.na(rows) & stats::complete.cases(plain_values(fitted)))
  is_close(rows_of(fitted, known), rows_of(now, rows[known]))
}

# Whether an expression's values change when the fit's "later" or "earlier" periods are cut off.
reads_periods <- function(expr, object, nodes, side) {
  period <- object$layout$period * c(later = 1, earlier = -1)[[side]]
  # The operators are allowed to read other periods, so here they leave their variable as it is.
  value_in <- function(rows) {
    tried_in_rows(expr, rows, object$design, object, operate = function(call, x, env) x)
  }
  is_changed <- function(end, nodes) {
    kept <- which(period <= end & object$layout$node %in% nodes)
    more <- sort(c(kept, which(period > end)))
    part <- value_in(kept)
    whole <- value_in(more)
    if (NROW(part) != length(kept) || NROW(whole) != length(more)) {
      return(length(whole) == 1 && !is_close(whole, part))
    }
    known <- which(stats::complete.cases(plain_values(part)))
    !is_close(rows_of(part, known), rows_of(whole, match(kept[known], more)))
  }
  # With fewer nodes, this shows also what is learnt from a variable that is constant over time.
  for (some in unique(list(seq_along(object$nodes), sort(unique(nodes)), nodes[1]))) {
    if (is_changed(min(period), some) || is_changed(stats::median(period), some)) {
      return(TRUE)
    }
  }
  FALSE
}

# The parts of a model that R evaluates for new data, under their labels.
parts_for_new_data <- function(design, with_response) {
  parts <- evaluated_in_r(design, fitted_variables(design))
  exprs <- stats::setNames(lapply(parts, `[[`, "expr"), vapply(parts, `[[`, "", "label"))
  response <- stats::setNames(fitted_variables(design)[1], deparse1(design$terms[[2]]))
  c(if (with_response) response, exprs)
}

fitted_variables <- function(design) as.list(attr(design$terms, "predvars"))[-1]

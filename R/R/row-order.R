# Functions such as shift() and cumsum() work by position, so they read other nodes' rows.
# They are found by what they do: their values change when the nodes change places in the data,
# though each node's own rows stay in order.

check_row_order <- function(exprs, design, panel) {
  n <- nrow(panel$data)
  first_seen <- match(panel$layout$node, unique(panel$layout$node))
  orders <- list(order(-first_seen), order(stats::ave(seq_len(n), first_seen, FUN = seq_along)))
  value_in <- function(expr, rows) {
    value <- value_in_rows(expr, rows, design, panel)
    as.matrix(if (length(value) == 1) value else rows_of(value, order(rows)))
  }
  for (i in seq_along(exprs)) {
    if (is_by_row(exprs[[i]], design) || !length(variables_in(exprs[[i]]))) next
    own <- value_in(exprs[[i]], seq_len(n))
    for (rows in orders) {
      if (!isTRUE(all.equal(c(own), c(value_in(exprs[[i]], rows)), check.attributes = FALSE))) {
        abort(
          "formula", "'", names(exprs)[i], "' depends on the order of the rows, so it would run ",
          "from one node into the next. Use lag(), diff(), rolling() or ewm(), or compute the ",
          "variable in the data."
        )
      }
    }
  }
}

# An expression's value if the panel had only these rows, in this order. The caller's variables
# that have a value for each row move with the rows.
value_in_rows <- function(expr, rows, design, panel) {
  moved <- function(x) {
    if (NROW(x) == nrow(panel$data) && (is.atomic(x) || is.data.frame(x))) rows_of(x, rows) else x
  }
  environment(design$terms) <- changed_variables(environment(design$terms), moved)
  evaluated_in_rows(expr, rows, design, panel)
}

evaluated_in_rows <- function(expr, rows, design, panel, ...) {
  columns <- intersect(names(panel$data), c(design$time, variables_in(expr)))
  data <- panel$data[rows, columns, drop = FALSE]
  layout <- lapply(panel$layout, `[`, rows)
  suppressWarnings(eval(expr, data, panel_scope(design, data, layout, ...)))
}

# Whether an expression is made only of functions known to be safe.
is_by_row <- function(expr, design) {
  if (is_operator(expr, design)) {
    return(is_by_row(panel_arguments(expr)$x, design))
  }
  is_known <- !is.na(row_function(expr, environment(design$terms)))
  !is.call(expr) || (is_known && all(vapply(as.list(expr)[-1], is_by_row, NA, design)))
}

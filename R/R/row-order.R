# Functions such as shift() and cumsum() work by position, so they read other nodes' rows.
# They are found by what they do: their values change when the nodes change places in the data,
# though each node's own rows stay in order.

check_row_order <- function(exprs, design, data, layout) {
  n <- nrow(data)
  first_seen <- match(layout$node, unique(layout$node))
  orders <- list(order(-first_seen), order(stats::ave(seq_len(n), first_seen, FUN = seq_along)))
  value_in <- function(expr, rows) {
    value <- value_in_rows(expr, rows, design, list(data = data, layout = layout))
    as.matrix(if (length(value) == 1) value else rows_of(value, order(rows)))
  }
  for (i in seq_along(exprs)) {
    if (is_by_row(exprs[[i]], design) || !length(all.vars(exprs[[i]]))) next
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

# An expression's value if the panel had only these rows, in this order.
value_in_rows <- function(expr, rows, design, panel) {
  data <- panel$data
  borrowed <- environment(design$terms)
  copies <- reordered(as.list(borrowed, all.names = TRUE), rows, nrow(data))
  used <- data[rows, intersect(names(data), c(design$time, all.vars(expr))), drop = FALSE]
  layout <- lapply(panel$layout, `[`, rows)
  scope <- panel_scope(design, used, layout, list2env(copies, parent = borrowed))
  suppressWarnings(eval(expr, used, scope))
}

# The caller's variables that have a value for each row move with the rows.
reordered <- function(x, rows, n) {
  if (NROW(x) == n && (is.atomic(x) || is.data.frame(x))) {
    rows_of(x, rows)
  } else if (is.list(x) && !is.object(x)) {
    lapply(x, reordered, rows, n)
  } else {
    x
  }
}

# Whether an expression is made only of functions known to be safe.
is_by_row <- function(expr, design) {
  if (is_operator(expr, design)) {
    return(is_by_row(operator_arguments(expr)$x, design))
  }
  is_known <- !is.na(row_function(expr, environment(design$terms)))
  !is.call(expr) || (is_known && all(vapply(as.list(expr)[-1], is_by_row, NA, design)))
}

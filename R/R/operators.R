# The functions that know the panel, as R's model frame needs them. R takes lags itself, since
# they apply to factors and matrices too; it asks Python for the others.

operator_names <- c("lag", "diff", "rolling", "ewm", "common", "slag")

# The operators in force: the user's own functions keep their meaning.
operators_in <- function(env) {
  is_own <- function(name) {
    f <- get0(name, env, "function")
    is_packages <- is.null(f) || isS4(f) || isNamespace(environment(f))
    name != "lag" && !is.null(f) && !(name == "diff" && is_packages)
  }
  Filter(Negate(is_own), operator_names)
}

is_operator <- function(expr, design) is_call_to(expr, operators_of(design))

# A call to an operator or to net(), with its variable and its network named. Which settings it
# takes is for Python to say.
panel_arguments <- function(call) {
  signature <- switch(as.character(call[[1]]),
    lag = function(x, k) NULL,
    slag = function(x, W, ...) NULL,
    net = function(W, normalize, ...) NULL,
    function(x, ...) NULL
  )
  matched <- tryCatch(match.call(signature, call), error = function(e) NULL)
  needed <- if (!is_call_to(call, "net")) intersect(names(formals(signature)), c("x", "W"))
  if (is.null(matched) || !all(needed %in% names(matched))) {
    abort(
      "formula", "Cannot read ", deparse1(call), ". Write net(W), lag(x, k), diff(x), ",
      "rolling(x, 7), ewm(x, halflife), common(x) or slag(x, W)."
    )
  }
  matched
}

# The values of arguments that are settings, not variables.
settings_of <- function(arguments, env) {
  lapply(as.list(arguments), function(expr) {
    tryCatch(eval(expr, env), error = function(e) {
      abort("formula", "Cannot evaluate '", deparse1(expr), "': ", conditionMessage(e), ".")
    })
  })
}

lags_of <- function(expr, env) {
  k <- settings_of(list(expr %||% 1), env)[[1]]
  if (!is.numeric(k) || !length(k) || !isTRUE(all(k >= 0 & k %% 1 == 0))) {
    abort("formula", "A lag must be a whole number of at least 0; got ", deparse1(expr), ".")
  }
  as.numeric(k)
}

# How many periods an operator's call moves its argument back, at the least.
delay_of <- function(call, env) if (is_call_to(call, "lag")) min(lags_of(call$k, env)) else 0

lagged <- function(x, k, layout) {
  if (NROW(x) != length(layout$node)) stop("lag() needs a value for each row of the data")
  if (length(k) == 1) {
    return(rows_of(x, earlier_rows(layout, k)))
  }
  if (!is.numeric(x) || is.matrix(x)) stop("here several lags need one numeric variable")
  structure(sapply(k, lagged, x = x, layout = layout), dimnames = list(NULL, k))
}

is_one_variable <- function(x) (is.numeric(x) || is.logical(x)) && NCOL(x) == 1

rows_of <- function(x, rows) if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x[rows]

operated <- function(call, x, env, design, data, layout) {
  if (is_call_to(call, "lag")) {
    return(lagged(x, lags_of(call$k, env), layout))
  }
  if (!is_one_variable(x) || length(x) != length(layout$node)) {
    stop(call[[1]], "() needs one number for each row of the data")
  }
  if (any(is.infinite(x))) stop("'", deparse1(call$x), "' is infinite in some rows")
  networks <- if (is_call_to(call, "slag")) design$networks[network_name(call$W)]
  # Only a network's dates call for the times themselves.
  is_dated <- !is.null(settings_of(call[names(call) == "time"], env)$time)
  freq <- design$freq %||% if (length(unique(layout$period)) < 3) "observed"
  periods <- as_axis(list(time = layout$period), "time", "time")
  rows <- list(
    node = list(name = "node", kind = "text", values = I(design$labels), codes = I(layout$node)),
    time = if (is_dated) replace(time_axis(data, design), "name", "time") else periods,
    columns = list(x = I(as.numeric(x)))
  )
  if (!is.null(call[["by"]])) {
    labels <- if (is_text(call[["by"]])) data[[call[["by"]]]] else eval(call[["by"]], env)
    if (length(labels) != length(x)) stop("by = needs a label for each row of the data")
    rows$columns$by <- I(as.integer(factor(labels)))
  }
  ask_python(
    "operate",
    label = deparse1(call), code = python_call(call, "x", "by", env), rows = rows,
    nodes = I(design$labels), network = networks, freq = if (is_dated) freq else 1
  )
}

# Where the formula is evaluated: its operators follow the layout of the data's rows.
panel_scope <- function(design, data, layout, operate = NULL) {
  operate <- operate %||% function(call, x, env) operated(call, x, env, design, data, layout)
  operator <- function(name) {
    force(name)
    function(x, ...) {
      # As in ave(x, node, FUN = function(v) c(NA, diff(v))).
      if (name == "diff" && NROW(x) != length(layout$node)) {
        return(diff(x, ...))
      }
      call <- sys.call()
      call[[1]] <- as.name(name)
      operate(panel_arguments(call), x, parent.frame())
    }
  }
  operators <- sapply(operators_of(design), operator)
  operators$lag <- function(x, k = 1) operate(call("lag", k = k), x, baseenv())
  parent <- environment(design$terms)
  if (!predates_inner_lags(design)) parent <- with_inner_lags(parent, operators$lag)
  scope <- list2env(operators, parent = parent)
  scope$net <- scope$fe <- function(...) numeric(length(layout$node))
  if (identical(get0("poly", parent, "function"), stats::poly)) scope$poly <- poly_with_gaps
  scope
}

# In the user's functions too, lag() is the panel's, except on a time series.
with_inner_lags <- function(env, panel_lag) {
  inner <- function(x, ...) {
    if (inherits(x, c("ts", "zoo"))) stats::lag(x, ...) else panel_lag(x, ...)
  }
  changed_variables(env, function(value) if (identical(value, stats::lag)) inner else value)
}

# stats::poly() refuses missing values, and a lag always has some.
poly_with_gaps <- function(x, ..., coefs = NULL) {
  if (is.null(coefs) && anyNA(x) && is.null(dim(x))) {
    coefs <- attr(stats::poly(x[!is.na(x)], ...), "coefs")
  }
  stats::poly(x, ..., coefs = coefs)
}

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

# Fits saved before there were other operators do not list theirs.
operators_of <- function(design) design$operators %||% "lag"

is_operator <- function(expr, design) is_call_to(expr, operators_of(design))

operator_arguments <- function(call) {
  signature <- switch(as.character(call[[1]]),
    lag = function(x, k) NULL,
    slag = function(x, W, ...) NULL,
    function(x, ...) NULL
  )
  matched <- tryCatch(match.call(signature, call), error = function(e) NULL)
  if (is.null(matched$x) || (is_call_to(call, "slag") && is.null(matched$W))) {
    abort(
      "formula", "Cannot read ", deparse1(call), ". Write lag(x, k), diff(x), rolling(x, 7), ",
      "ewm(x, halflife), common(x) or slag(x, W)."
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

# The same call in Python, on the code `inner`; NA if a setting is not a single value.
operator_code <- function(call, inner, env) {
  name <- as.character(call[[1]])
  arguments <- as.list(call)[-(1:2)]
  if (name == "slag") arguments$W <- network_name(arguments$W)
  values <- vapply(settings_of(arguments, env), python_literal, "")
  keywords <- names(arguments) %||% character(length(values))
  keywords[keywords == c(lag = "k", slag = "W")[name]] <- ""
  written <- paste0(keywords, ifelse(nzchar(keywords), "=", ""), values)[order(nzchar(keywords))]
  code <- paste0(name, "(", toString(c(inner, written)), ")")
  if (anyNA(c(inner, values))) NA_character_ else code
}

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

operated <- function(call, x, design, times, layout, env) {
  if (!is_one_variable(x) || length(x) != length(layout$node)) {
    stop(call[[1]], "() needs one number for each row of the data")
  }
  if (any(is.infinite(x))) stop("'", deparse1(call$x), "' is infinite in some rows")
  code <- operator_code(call, "x", env)
  if (is.na(code)) stop("each setting in ", deparse1(call), " must be a single value")
  networks <- if (is_call_to(call, "slag")) design$networks[network_name(call$W)]
  # Only a network's dates call for the times themselves.
  is_dated <- !is.null(networks[[1]]$time)
  rows <- list(
    node = list(name = "node", kind = "text", values = I(design$labels), codes = I(layout$node)),
    time = as_axis(list(time = if (is_dated) times else layout$period), "time", "time"),
    columns = list(x = I(as.numeric(x)))
  )
  ask_python(
    "operate",
    label = deparse1(call), code = code, rows = rows, nodes = I(design$labels),
    networks = networks, freq = if (is_dated) "observed" else 1
  )
}

# Where the formula is evaluated: its operators follow the layout of the data's rows.
panel_scope <- function(design, data, layout, parent = environment(design$terms)) {
  scope <- new.env(parent = parent)
  operator <- function(name) {
    force(name)
    function(x, ...) {
      # As in ave(x, node, FUN = function(v) c(NA, diff(v))).
      if (name == "diff" && NROW(x) != length(layout$node)) {
        return(diff(x, ...))
      }
      call <- sys.call()
      call[[1]] <- as.name(name)
      operated(operator_arguments(call), x, design, data[[design$time]], layout, parent.frame())
    }
  }
  for (name in operators_of(design)) scope[[name]] <- operator(name)
  scope$lag <- function(x, k = 1) lagged(x, lags_of(k, parent), layout)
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

#' Refit with changes
#'
#' Whatever is not changed keeps the value that it had in the fit, which has its own copies of the
#' arguments and of the variables that its formula names. So `update()` works on fits that were
#' made in a function, a loop or another session.
#'
#' Columns that were since added to the data can be used. If the data have changed in another way
#' where the fit was made, they are read again as in [lm()], with a warning.
#'
#' @param object A fit from [tgnq()], or a result of [tgnq_select()] or [tgnq_backtest()].
#' @param formula. Changes to the formula; see [update.formula()]. A term may be spelt in any way:
#'   `- lag(y)` removes the first lag from `lag(y, 1:2)`.
#' @param ... Arguments of the function that made `object` to change; `NULL` removes one.
#' @param evaluate If `FALSE`, return the call.
#' @return A new plain fit: apply [averaged()] or [jackknife()] to it again if need be. Or a new
#'   grid or backtest.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 30)
#' fit <- tgnq(y ~ lag(y) + net(W) + x1, sim, G = 1, H = 1, tau = 0.5)
#' coef(update(fit, . ~ . + x2, G = 2))
#' @export
update.tgnq <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  model <- model_of(object)
  caller <- parent.frame()
  home <- Find(function(env) identical(place_of(env), model$home), enclosures(caller))
  change <- if (!missing(formula.)) stats::as.formula(formula., caller)
  formula <- updated_formula(model, change, home)

  written <- with_one_tau(as.list(rlang::enquos0(...)))
  if (!all(nzchar(rlang::names2(written)))) abort("option", "Further arguments must be named.")
  call <- with_one_tau(object$call)
  call$formula <- formula
  # Options of one covariance mean nothing to another.
  if ("cov_type" %in% names(written)) call <- call[names(call) != "cov_options"]
  call <- call[!names(call) %in% names(Filter(rlang::quo_is_null, written))]
  for (name in names(Filter(Negate(rlang::quo_is_null), written))) {
    call[[name]] <- rlang::quo_get_expr(written[[name]])
  }
  if (!evaluate) {
    return(call)
  }

  # The call holds the values that with_cov() or a grid's cell have set since.
  values <- as.list(call)[setdiff(names(call)[-1], c("formula", names(written)))]
  is_written <- vapply(values, is.language, NA)
  values[is_written] <- arguments_of(model)[names(values)[is_written]]
  if (!"data" %in% names(written)) values$data <- current_data(model, call$data, home, caller)
  refit <- list(tgnq_select = tgnq_select, tgnq_backtest = tgnq_backtest)[[class(object)[1]]]
  updated <- refitted(refit %||% tgnq, c(list(formula = formula), values), written, ...)
  with_call(updated, call, if ("data" %in% names(written)) place_of(caller) else model$home)
}

#' @rdname update.tgnq
#' @export
update.tgnq_select <- update.tgnq

#' @rdname update.tgnq
#' @export
update.tgnq_backtest <- update.tgnq

# The parts of a result that only R knows.
model_of <- function(object) {
  model <- if (inherits(object, "tgnq_select")) object$best else object[["inputs"]] %||% object
  if (is.null(model[["design"]])) {
    abort("option", "This backtest was saved without its model. Call tgnq_backtest() again.")
  }
  model
}

# The changes in `...` are passed on as they are, since weights and subset may name columns.
refitted <- function(refit, values, written, ...) {
  is_kept <- !vapply(written, rlang::quo_is_null, NA)
  changes <- lapply(sprintf("..%d", which(is_kept)), as.name)
  do.call(refit, c(values, stats::setNames(changes, names(written)[is_kept])))
}

with_call <- function(object, call, home) {
  object$call <- call
  if (inherits(object, "tgnq_select")) {
    object$best <- with_call(object$best, cell_call(call, object$best), home)
  } else if (inherits(object, "tgnq_backtest")) {
    object$inputs$home <- home
  } else {
    object$home <- home
  }
  object
}

# `home` is where the fit was made, if the caller can see that place.
current_data <- function(model, expr, home, caller) {
  own <- model$arguments$data
  found <- tryCatch(eval(expr, home %||% caller), error = function(e) NULL)
  if (has_all_of(found, own)) {
    return(found)
  }
  # A data frame called data or df leaves a function of that name behind.
  if (is.null(home) || !(is.list(found) || is_wide(found))) {
    return(own)
  }
  warn(
    "'", deparse1(expr), "' has changed since the fit, and is used as it is now. Pass data = to ",
    "confirm that, or data = fit$arguments$data for the fit's own."
  )
  found
}

has_all_of <- function(now, then) {
  if (!is.list(now) || !is.list(then) || !rlang::is_named(then)) {
    return(identical(now, then))
  }
  all(vapply(names(then), function(name) has_all_of(now[[name]], then[[name]]), NA))
}

updated_formula <- function(model, change, home) {
  formula <- model$formula
  env <- environment(formula)
  columns <- names(model$data)
  copies <- as.list(environment(model$design$terms), all.names = TRUE)
  kept <- names(named_in(formula, environment(model$design$terms), columns))
  added <- list()
  if (!is.null(change)) {
    added <- named_beside(change, environment(change), formula, columns)
    old <- terms.tgnq(model)
    formula <- with_change(old, change, list2env(utils::modifyList(copies, added), parent = env))
    staying <- intersect(labels(old), labels(stats::terms(formula)))
    kept <- unlist(lapply(c(old[[2]], lapply(staying, str2lang)), all.names))
  }
  kept <- copies[intersect(kept, names(copies))]
  is_rewritten <- names(kept) %in% all.names(change)
  warn_of_changes(c(
    if (!is.null(home)) meant_otherwise(kept[!is_rewritten], home),
    if (!is.null(change)) meant_otherwise(kept[is_rewritten], environment(change))
  ))
  values <- c(kept, added, copies)
  values <- values[!duplicated(names(values)) & names(values) %in% all.names(formula)]
  is_there <- vapply(names(values), function(name) is_same(values[[name]], get0(name, env)), NA)
  environment(formula) <- if (all(is_there)) env else list2env(values[!is_there], parent = env)
  formula
}

warn_of_changes <- function(names) {
  if (length(names)) {
    warn(
      "The fit's own ", a_few(names), " is used, which differs from the one here. To use that ",
      "instead, call tgnq() again."
    )
  }
}

# update.formula() compares terms by their text, so those of `change` get the fit's spelling.
with_change <- function(old, change, env) {
  known <- as.list(attr(old, "variables"))[-1]
  keys <- vapply(known, spelling_key, "", env)
  respelt <- function(variable) c(known[keys == spelling_key(variable, env)], variable)[[1]]
  right <- length(change)
  change[[right]] <- with_single_lags(change[[right]], env)
  if ("." %in% all.vars(change[[right]])) change[[right]] <- by_variable(change[[right]], respelt)
  stats::update(stats::formula(old), change)
}

#' Refit with changes
#'
#' As for [lm()], the fit's call is changed and evaluated again. Where the data, the network or
#' another argument can no longer be found, as in a new session, the fit's own copy is used.
#'
#' @param object A fit from [tgnq()].
#' @param formula. Changes to the formula; see [update.formula()].
#' @param ... Arguments of [tgnq()] to change; `NULL` removes one.
#' @param evaluate If `FALSE`, return the call.
#' @return A new plain fit: apply [averaged()] or [jackknife()] to it again if need be.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 30)
#' fit <- tgnq(y ~ lag(y) + net(W) + x1, sim, G = 1, H = 1, tau = 0.5)
#' coef(update(fit, . ~ . + x2, G = 2))
#' @export
update.tgnq <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  formula <- object$formula
  if (!missing(formula.)) {
    formula <- stats::update(stats::formula(stats::terms(object)), formula.)
  }
  environment(formula) <- with_lost_variables(object)
  changes <- match.call(expand.dots = FALSE)$...
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("option", "Further arguments must be named.")
  }
  changes <- with_one_tau(as.list(changes))
  call <- with_one_tau(object$call)
  call$formula <- formula
  # Options of one covariance mean nothing to another.
  if ("cov_type" %in% names(changes)) call <- call[names(call) != "cov_options"]
  call <- as.call(utils::modifyList(as.list(call), changes))
  if (!evaluate) {
    return(call)
  }

  caller <- parent.frame()
  kept <- object$arguments
  kept$tau <- kept[["taus"]] %||% kept[["tau"]]
  value_of <- function(name) {
    if (is.language(kept[[name]])) {
      return(kept[[name]])
    }
    value <- tryCatch(eval(call[[name]], caller), error = identity)
    # A data frame called data or df leaves a function of that name behind.
    if (inherits(value, "error") || is.function(value)) kept[[name]] else value
  }
  unchanged <- setdiff(names(call)[-1], c("formula", names(changes)))
  # These two may name columns, so tgnq() must see them as written.
  is_forced <- !names(changes) %in% c("weights", "subset")
  for (i in which(is_forced)) changes[i] <- list(...elt(i))
  values <- c(sapply(unchanged, value_of, simplify = FALSE), Filter(Negate(is.null), changes))
  fit <- do.call(tgnq, c(list(formula = formula), values), envir = caller)
  fit$call <- call
  fit
}

with_lost_variables <- function(object) {
  env <- environment(object$formula)
  copies <- as.list(environment(object$design$terms), all.names = TRUE)
  is_lost <- function(name) {
    value <- get0(name, env)
    is.null(value) || (is.function(value) && !is.function(copies[[name]]))
  }
  lost <- Filter(is_lost, names(copies))
  if (length(lost)) list2env(copies[lost], parent = env) else env
}

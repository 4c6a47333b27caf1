title_of <- function(object) {
  paste0(
    "Two-way grouped network quantile autoregression",
    if (inherits(object, "tgnq_averaged")) ", averaged over memberships"
  )
}

# A call made by do.call() holds the data themselves.
print_call <- function(call) {
  lines <- deparse(call, nlines = 7)
  writeLines(c("Call:", utils::head(lines, 6), if (length(lines) > 6) "    ...", ""))
}

print_notes <- function(notes) {
  if (length(notes)) writeLines(c("", strwrap(paste("-", notes), exdent = 2)))
}

#' @export
print.tgnq <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  chkDots(...)
  cat(title_of(x), "\n\n", sep = "")
  print_call(x$call)
  cat("Coefficients:\n")
  print(coef(x), digits = digits)
  cat(sprintf(
    "\nG = %d, H = %d (%s); %d nodes, %d observations; check loss %s\n",
    x$G, x$H, x$structure, length(x$nodes), x$nobs, format(x$loss, digits = 6)
  ))
  if (!x$converged) cat("The fit did not converge.\n")
  invisible(x)
}

#' Summarise a fit
#'
#' @param object A fit from [tgnq()] or [averaged()].
#' @param tau Some of the fitted levels; by default all.
#' @param se,cov_type Another covariance than the fit's, under quantreg's name for the argument or
#'   ours; see [with_cov()].
#' @param ... Options of that covariance.
#' @return A list with the model's `facts`, the group `sizes`, `coefficients` (a table for each
#'   quantile), whether their errors are `conditional` on estimated groups, and `notes`.
#' @seealso [coef.tgnq()], [predict.tgnq()], [plot.tgnq()], [tidy.tgnq()], [update.tgnq()],
#'   [wald_test()], [forecast.tgnq()], [spillovers()]
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W), load_us_income(), G = 2, H = 2, effort = "fast")
#' summary(fit, tau = 0.5, se = "cluster")
#' @export
summary.tgnq <- function(object, tau = NULL, se = NULL, cov_type = se, ...) {
  object <- with_asked_cov(object, se = se, cov_type = cov_type, ...)
  shown <- tau_positions(object, tau)
  tables <- lapply(object$tau[shown], coefficient_table, object)
  facts <- unlist(object$facts)
  sides <- if (is.null(object$theta) || object$structure == "oneway") 2 else 2:3
  parts <- list(
    title = title_of(object),
    call = object$call,
    facts = facts[names(facts) != "Formula"],
    sizes = table(object$memberships[sides], useNA = "ifany"),
    coefficients = stats::setNames(tables, tau_labels(object$tau)[shown]),
    conditional = isTRUE(object$conditional),
    notes = gsub("(^|\\()n/e\\b", "\\1NA", object$notes)
  )
  structure(parts, class = "summary.tgnq")
}

coefficient_table <- function(tau, object) {
  factors <- object$factors[object$factors$tau == tau, ]
  table <- rbind(object$table[rows_at(object, tau), ], factors[names(object$table)])
  table <- with_inference(table)
  numbers <- as.matrix(table[c("estimate", "std.error", "statistic", "p.value")])
  groups <- pmax(factors$row_group, factors$col_group, na.rm = TRUE)
  labels <- trimws(paste(factors$network, sprintf("%s[%d]", factors$term, groups)))
  dimnames(numbers) <- list(
    c(rownames(object$coefficients), labels),
    c("Value", "Std. Error", "z value", "Pr(>|z|)")
  )
  numbers
}

#' @export
print.summary.tgnq <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  cat(x$title, "\n\n", sep = "")
  print_call(x$call)
  writeLines(paste(format(paste0(names(x$facts), ":")), x$facts))
  cat("\nGroup sizes:\n")
  print(x$sizes)
  caveat <- if (isTRUE(x$conditional)) "; errors conditional on estimated groups"
  for (tau in names(x$coefficients)) {
    cat("\nCoefficients at ", tau, caveat, ":\n", sep = "")
    is_last <- tau == utils::tail(names(x$coefficients), 1)
    stats::printCoefmat(x$coefficients[[tau]], digits = digits, signif.legend = is_last, ...)
  }
  print_notes(x$notes)
  invisible(x)
}

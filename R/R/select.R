#' Choose the numbers of groups
#'
#' Fits every pair of `G` and `H`. Each also starts from its smaller neighbours, so the loss never
#' rises with either.
#'
#' @inheritParams tgnq
#' @param G,H The numbers of groups to try; by default 1 to 5.
#' @param criterion `"cv"` cross-validates over blocks of time, and takes the smallest size within
#'   one standard error of the lowest loss. Prefer it to the paper's `"qic"`, which does not count
#'   memberships and so often selects groups that only fit noise. `"holdout"` is the one-step-ahead
#'   loss over the last periods, which the fits then leave out.
#' @param folds How many blocks of time to cross-validate over; by default 5.
#' @param penalty The weight of the QIC's penalty; by default the paper's.
#' @param holdout How many periods to hold out; by default a tenth.
#' @param checkpoint A folder that keeps finished cells, from which an interrupted call resumes.
#' @param ... For `tgnq_select()`, options of the estimator, as in [tgnq()]. For `plot()`,
#'   arguments of [matplot()]; its bars are one standard error of cross-validation each way.
#' @param x A result of `tgnq_select()`.
#' @param i,j A cell's `G` and `H`.
#' @return A list of class `tgnq_select`, with the `table` of `G`, `H`, `loss` and `qic` before
#'   refinement, and the `best` fit. Cross-validation adds `cv_loss`, and the `cv_std_error` of its
#'   gap to the lowest. `x[G, H]` is the fit of any cell.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 40, T = 80)
#' grid <- tgnq_select(sim$formula, sim, G = 1:3, H = 2, criterion = "cv", effort = "fast")
#' grid
#' glance(grid$best)
#' @export
tgnq_select <- function(formula, data, G = NULL, H = NULL, node = "node", time = "time",
                        tau = c(0.1, 0.3, 0.5, 0.7, 0.9), structure = "general", networks = NULL,
                        freq = NULL, contrasts = NULL, criterion = "qic", penalty = NULL,
                        holdout = NULL, checkpoint = NULL, ..., folds = NULL, weights = NULL,
                        subset = NULL,
                        na.action = stats::na.omit) { # nolint: object_name_linter.
  if (is.character(checkpoint)) checkpoint <- path.expand(checkpoint)
  options <- given(
    G = G, H = H, criterion = criterion, penalty = penalty, holdout = holdout,
    checkpoint = checkpoint, folds = folds, ...
  )
  found <- warning_once(estimate("select", match.call(), environment(), parent.frame(), options))
  grid <- c(found$reply, list(call = found$model$call))
  grid$best <- cell_fit(grid$best, found$model)
  class(grid) <- "tgnq_select"
  grid
}

cell_fit <- function(reply, model) {
  fit <- new_fit(reply, model)
  fit$call <- cell_call(fit$call, fit)
  fit
}

# A cell's call is the one that would fit it alone, so that update() works on it.
cell_call <- function(call, fit) {
  call <- call[!names(call) %in% c("criterion", "penalty", "holdout", "folds", "checkpoint")]
  call[[1]] <- quote(tgnq)
  call$G <- as.numeric(fit$G)
  if (fit$structure != "oneway" || !is.null(call$H)) call$H <- as.numeric(fit$H)
  call
}

#' @rdname tgnq_select
#' @export
`[.tgnq_select` <- function(x, i, j) {
  if (nargs() < 3) {
    return(unclass(x)[i])
  }
  if (length(i) != 1 || length(j) != 1 || !any(x$table$G == i & x$table$H == j)) {
    abort("option", "The grid has no such cell. Write grid[G, H] with a pair from grid$table.")
  }
  cell_fit(ask_python("cell", state = x$state, G = i, H = j), x$best)
}

measures <- c(
  cv_loss = "Cross-validated loss", qic = "QIC", holdout_loss = "Hold-out loss", loss = "Check loss"
)

measure_of <- function(grid) if (grid$criterion == "qic") "qic" else paste0(grid$criterion, "_loss")

by_cell <- function(grid, values) tapply(values, grid$table[c("G", "H")], identity)

#' @export
print.tgnq_select <- function(x, digits = 6, ...) {
  chkDots(...)
  cat("Choice of the numbers of groups\n\n")
  print_call(x$call)
  marks <- ifelse(tidy(x)$selected, "*", " ")
  for (measure in intersect(names(measures), names(x$table))) {
    cat(measures[[measure]], ":\n", sep = "")
    errors <- if (measure == "cv_loss") sprintf(" (%s)", format(x$table$cv_std_error, digits = 2))
    cells <- by_cell(x, paste0(format(x$table[[measure]], digits = digits), marks, errors))
    print(cells, quote = FALSE, right = TRUE, na.print = "")
    cat("\n")
  }
  cat(sprintf("Selected by %s: G = %d, H = %d\n", measures[[measure_of(x)]], x$best$G, x$best$H))
  print_notes(x$notes)
  invisible(x)
}

#' @rdname tgnq_select
#' @export
tidy.tgnq_select <- function(x, ...) {
  refuse_dots(...)
  tibble::tibble(x$table, selected = x$table$G == x$best$G & x$table$H == x$best$H)
}

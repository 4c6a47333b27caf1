# New data as Python needs them, with the layout and the response of their rows.
new_rows <- function(object, newdata) {
  design <- object$design
  data <- new_panel_frame(object, newdata)
  axes <- list(
    node = as_axis(data, design$node, "node"),
    time = time_axis(data, design, object$data[[design$time]])
  )
  # Python then meets the labels that it was fitted with, however they are spelt here.
  known <- match_nodes(data[[design$node]], object$nodes)
  if (!anyNA(known)) axes$node <- as_axis(list(node = object$nodes[known]), "node", "node")
  axes$node$name <- design$node
  layout <- place_rows(axes, state = object$state)

  read <- unlist(lapply(variables_of(design)[is_regressor(design)], variables_in))
  response_only <- if (is.null(design$net)) setdiff(design$columns, read)
  absent <- setdiff(design$columns, names(data))
  for (name in setdiff(absent, response_only)) {
    abort("data", "newdata has no column '", name, "'.", suggestion(name, names(data)))
  }
  complete <- replace(data, absent, NA_real_)
  cells <- function(data, layout) paste(layout$node, as.vector(data[[design$time]]))
  rows <- match(cells(object$data, object$layout), cells(data, layout))
  parts <- parts_for_new_data(design, with_response = !length(absent))
  check_learning(parts, object, list(data = complete, layout = layout), rows)
  columns <- evaluated_again(evaluate_design(design, complete, layout))$columns
  sent <- c(axes, list(columns = columns))
  list(sent = sent, data = data, layout = layout, y = unclass(columns[[1]]))
}

# The data, and the response and the quantiles of each of their rows.
predictions <- function(object, newdata, rearrange = FALSE) {
  check_fit(object, also = "tgnq_combined")
  check_flag(rearrange, "rearrange")
  if (is.null(newdata)) {
    found <- list(data = object$data, y = object$y, quantiles = object$predicted)
  } else {
    rows <- new_rows(object, newdata)
    reply <- ask_python("predict", state = object$state, rows = rows$sent)
    quantiles <- by_row(reply, rows$layout, length(object$nodes))
    found <- list(data = rows$data, y = rows$y, quantiles = quantiles)
  }
  if (rearrange) {
    sorted <- found$quantiles[order(row(found$quantiles), found$quantiles)]
    found$quantiles <- matrix(sorted, ncol = length(object$tau), byrow = TRUE)
  }
  dimnames(found$quantiles) <- list(rownames(found$data), tau_labels(object$tau))
  found
}

#' One-step-ahead quantiles, residuals and loss
#'
#' @param object A fit from [tgnq()], [averaged()] or [combined()].
#' @param newdata A panel on the fit's nodes; by default, the data of the fit. Its first periods
#'   only supply lags, and the response of its last may be `NA`.
#' @param rearrange Sort each row's quantiles, so that none cross.
#' @param ... Refused, so that no argument is ignored.
#' @return `predict()` has a row for each row of the data, `NA` where a regressor is missing, and
#'   a column for each quantile. `fitted()` and `residuals()` have the `nobs()` rows that were
#'   used, under their row names, or every row after `na.action = na.exclude`. With a single
#'   quantile all three are vectors.
#'
#'   `score()` gives the mean check loss by quantile and time, under the fit's weights unless
#'   there is `newdata`. `crossings()` gives the number of rows
#'   in which a quantile lies below a lower one.
#' @seealso [forecast.tgnq()] for several steps ahead.
#' @examplesIf tgnq_available()
#' income <- load_us_income()
#' W <- income$W
#' fit <- tgnq(y ~ lag(y) + net(W), subset(income$data, time <= 2007), G = 1, H = 1)
#' recent <- subset(income$data, time >= 2007)
#' head(predict(fit, recent))
#' score(fit, recent)
#' @export
predict.tgnq <- function(object, newdata = NULL, rearrange = FALSE, ...) {
  refuse_dots(...)
  drop_tau(predictions(object, newdata, rearrange)$quantiles)
}

#' @rdname predict.tgnq
#' @export
fitted.tgnq <- function(object, ...) {
  refuse_dots(...)
  padded(drop_tau(predictions(object, NULL)$quantiles[used_rows(object), , drop = FALSE]), object)
}

#' @rdname predict.tgnq
#' @export
residuals.tgnq <- function(object, ...) {
  refuse_dots(...)
  padded(object$y[used_rows(object)], object) - fitted(object)
}

#' @rdname predict.tgnq
#' @export
score <- function(object, newdata = NULL, rearrange = FALSE) {
  found <- predictions(object, newdata, rearrange)
  scored <- if (is.null(newdata)) used_rows(object) else !is.na(found$y + found$quantiles[, 1])
  if (!any(scored)) abort("data", "No row has both the response and its regressors.")
  residuals <- (found$y - found$quantiles)[scored, , drop = FALSE]
  losses <- residuals * (object$tau[col(residuals)] - (residuals < 0))
  times <- found$data[[object$design$time]][scored]
  distinct <- sort(unique(times))
  period <- match(times, distinct)
  weights <- (if (is.null(newdata)) object$row_weights[scored]) %||% rep(1, sum(scored))
  table <- data.frame(
    tau = rep(object$tau, each = length(distinct)),
    time = rep(distinct, length(object$tau)),
    loss = c(rowsum(weights * losses, period) / c(rowsum(weights, period))),
    nobs = tabulate(period)
  )
  stats::setNames(table, c("tau", object$design$time, "loss", "nobs"))
}

#' @rdname predict.tgnq
#' @export
crossings <- function(object, newdata = NULL) {
  check_fit(object, also = "tgnq_combined")
  rows <- if (!is.null(newdata)) new_rows(object, newdata)$sent
  ask_python("crossings", state = object$state, rows = rows)
}

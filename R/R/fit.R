# From Python's reply to an R object.

tau_labels <- function(tau) paste("tau=", format(tau))

r_term <- function(term) replace(term, term == "Intercept", "(Intercept)")

python_term <- function(text) gsub("(Intercept)", "Intercept", text, fixed = TRUE)

# Puts the user's own labels in place of positions among the nodes.
with_nodes <- function(table, object) {
  table$node <- object$nodes[table$node]
  names(table)[names(table) == "node"] <- object$design$node
  table
}

with_times <- function(table, object) {
  table$time <- times_of_periods(table$time, object)
  names(table)[names(table) == "time"] <- object$design$time
  table
}

model_parts <- c(
  "call", "arguments", "formula", "data", "design", "layout", "y", "nodes", "row_weights", "home",
  "given_groups"
)

# Joins Python's reply to the parts of the model that only R knows.
new_fit <- function(reply, model) {
  fit <- c(unclass(model)[intersect(model_parts, names(model))], reply)
  taus <- tau_labels(fit$tau)
  nodes <- label_text(fit$nodes)

  fit$table$term <- r_term(fit$table$term)
  first <- fit$table[fit$table$tau == fit$tau[1], ]
  column <- ifelse(is.na(first$col_group), "", paste0("[", first$col_group, "]"))
  names <- paste0("g", first$row_group, ":", first$term, column)
  fit$coefficients <- matrix(fit$table$estimate, ncol = length(taus), dimnames = list(names, taus))
  if (length(taus) > 1) names <- paste0(rep(taus, each = length(names)), ":", names)
  dimnames(fit$covariance) <- list(names, names)

  fit$memberships <- with_nodes(cbind(node = seq_along(nodes), fit$memberships), fit)
  if (!is.null(fit$network_effects)) {
    by_term <- lapply(asplit(aperm(fit$network_effects, c(3, 4, 2, 1)), 4), function(theta) {
      structure(theta, dimnames = list(row_group = 1:fit$G, col_group = 1:fit$H, tau = taus))
    })
    fit$network_effects <- stats::setNames(by_term, unique(first$term[!is.na(first$col_group)]))
    fit$theta <- by_term[[1]]
  }
  if (!is.null(fit$factors)) {
    fit$factors <- fit$factors[intersect(c(names(fit$table), "network"), names(fit$factors))]
  }
  fit <- with_effects(fit, nodes, taus)
  for (side in names(fit$probabilities)) {
    dimnames(fit$probabilities[[side]]) <- list(nodes, seq_len(ncol(fit$probabilities[[side]])))
  }
  class <- c(if (!is.null(fit$probabilities)) "tgnq_averaged", "tgnq")
  structure(with_predictions(fit), class = class)
}

# Names the absorbed effects, which Python sends with the quantiles first.
with_effects <- function(fit, nodes, taus) {
  arranged <- function(values, ...) {
    structure(aperm(values, c(seq_along(dim(values))[-1], 1)), dimnames = list(..., taus))
  }
  if (!is.null(fit$time_effects)) {
    periods <- fit$predicted$skipped + seq_len(rev(dim(fit$time_effects))[1])
    times <- as.character(times_of_periods(periods, fit))
    if (length(dim(fit$time_effects)) == 3) {
      fit$time_effects <- arranged(fit$time_effects, nodes, times)
    } else {
      effects <- arranged(fit$time_effects, times)
      fit$time_effects <- effects[!is.na(effects[, 1]), , drop = FALSE]
    }
  }
  if (!is.null(fit$fixed_effects)) fit$fixed_effects <- arranged(fit$fixed_effects, nodes)
  if (!is.null(fit$node_slopes)) {
    fit$node_slopes <- arranged(fit$node_slopes, nodes, fit$slope_terms)
  }
  fit[names(fit) != "slope_terms"]
}

# Turns Python's predictions by cell into those of the data's rows.
with_predictions <- function(fit) {
  n_nodes <- length(fit$nodes)
  fit$last_period <- fit$predicted$skipped + nrow(fit$predicted$values) %/% n_nodes
  fit$predicted <- by_row(fit$predicted, fit$layout, n_nodes)
  fit$used <- by_row(fit$used, fit$layout, n_nodes)[, 1] %in% TRUE
  if (identical(fit$design$missing_rows, "exclude") && !all(fit$used)) {
    fit$na.action <- structure(which(!fit$used), names = rownames(fit$data)[!fit$used])
    class(fit$na.action) <- "exclude"
  }
  fit
}

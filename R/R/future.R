# The periods after the sample, and the columns that R evaluates for them.

# The times to forecast, and the step that each row of newdata belongs to.
future_times <- function(object, steps, newdata) {
  name <- object$design$time
  past <- object$data[[name]]
  axis <- if (name %in% names(newdata)) time_axis(droplevels(newdata[name]), object$design, past)
  reply <- ask_python("future", state = object$state, steps = steps, given = axis)
  row_steps <- if (!is.null(axis)) reply$steps[axis$codes]
  times <- if (!is.null(reply$times)) {
    sent <- if (predates_zones(object$design)) with_zone_again(reply$times, past) else reply$times
    times_like(sent, past)
  } else if (is.ordered(past)) {
    last <- past[match(object$last_period, object$layout$period)]
    later <- c(levels(past)[-seq_len(as.integer(last))], paste0("+", seq_len(steps)))
    factor_like(later[seq_len(steps)], past)
  } else {
    past[rep(NA_integer_, steps)]
  }
  list(times = times, row_steps = row_steps, given = axis)
}

# The row of newdata for each future cell, by whichever of node and step newdata has.
rows_of_cells <- function(object, newdata, row_steps, node, step) {
  name <- object$design$node
  row_nodes <- if (name %in% names(newdata)) {
    align_nodes(newdata[[name]], object$nodes, "newdata", "data", complete = FALSE)
  }
  if (is.null(row_nodes) && is.null(row_steps) && nrow(newdata) > 1) {
    if (nrow(newdata) != max(step)) {
      abort("data", "Without a time column, newdata needs one row, or one for each step.")
    }
    row_steps <- seq_len(nrow(newdata))
  }
  keys <- paste(row_nodes %||% 0, row_steps %||% 0)
  wanted <- paste(node * !is.null(row_nodes), step * !is.null(row_steps))
  if (anyDuplicated(keys[keys %in% wanted])) {
    abort("data", "newdata has more than one row for a node and time.")
  }
  match(wanted, keys)
}

# Each node's value of a variable that never changes over time; else NULL.
value_by_node <- function(values, nodes) {
  known <- !is.na(values)
  first <- values[known][match(seq_len(max(nodes)), nodes[known])]
  if (is.null(dim(values)) && all(values[known] == first[nodes[known]])) first
}

# Evaluates the formula on the sample followed by the future, and returns the future's columns.
future_columns <- function(object, ahead, newdata) {
  design <- object$design
  check_horizon(design, length(ahead$times))
  node <- rep(seq_along(object$nodes), length(ahead$times))
  step <- rep(seq_along(ahead$times), each = length(object$nodes))
  in_sample <- object$layout$period <= object$last_period
  past <- object$data[in_sample, union(c(design$node, design$time), design$columns), drop = FALSE]
  future <- past[rep(NA_integer_, length(node)), , drop = FALSE]
  rows <- if (!is.null(newdata)) rows_of_cells(object, newdata, ahead$row_steps, node, step)

  covariates <- setdiff(design$columns, c(design$node, design$time, simulated_names(design)))
  for (name in covariates) {
    steady <- value_by_node(object$data[[name]], object$layout$node)
    values <- if (name %in% names(newdata)) newdata[[name]][rows] else steady[node]
    if (!is.null(values)) future[[name]] <- values
  }
  future[[design$node]] <- object$nodes[node]
  future[[design$time]] <- ahead$times[step]

  layout <- list(
    node = c(object$layout$node[in_sample], node),
    period = c(object$layout$period[in_sample], object$last_period + step)
  )
  is_future <- layout$period > object$last_period
  whole <- rbind(past, future, make.row.names = FALSE)
  new <- list(data = whole, layout = layout)
  past_rows <- ifelse(in_sample, cumsum(in_sample), NA)
  check_learning(parts_for_new_data(design, FALSE), object, new, past_rows, is_whole = TRUE)
  evaluated <- evaluate_design(design, whole, layout, FALSE, is_future)
  columns <- lapply(evaluated$columns[-1], `[`, is_future)
  for (j in seq_along(columns)) {
    delay <- evaluated$delays[j + 1]
    unknown <- is.na(columns[[j]]) & step <= max(step) - delay
    if (any(unknown)) {
      refuse_future(evaluated$labels[j + 1], unknown, delay, future[covariates], object)
    }
  }
  columns
}

# The response, and its column if it has just one. Others, as b in log(a / b), are covariates.
simulated_names <- function(design) {
  own <- intersect(all.vars(design$terms[[2]]), design$columns)
  c(whole_response, if (length(own) == 1) setdiff(own, c(design$node, design$time)))
}

# R does not see the simulated paths, so what it evaluates cannot rest on them.
check_horizon <- function(design, steps, simulated = simulated_names(design)) {
  for (part in evaluated_in_r(design)) {
    lags <- reads(part$expr, design) + part$delay
    reach <- min(lags[names(lags) %in% simulated], Inf)
    if (steps > reach) {
      abort(
        "formula", "Cannot work out '", part$label, "' at step ", reach + 1, ". Paths are ",
        "simulated for ", deparse1(design$terms[[2]]), ", and followed only through plain lags, ",
        "the other operators and the functions listed in ?forecast.tgnq."
      )
    }
  }
}

# Says why the column `label`, read `delay` steps later, is `unknown` in some future cells.
refuse_future <- function(label, unknown, delay, future, object) {
  n_nodes <- length(object$nodes)
  step <- (which(unknown)[1] - 1) %/% n_nodes + 1
  at_step <- unknown[(step - 1) * n_nodes + seq_len(n_nodes)]
  is_lacking <- function(name) anyNA(future[[name]]) && grepl(name, label, fixed = TRUE)
  lacking <- Filter(is_lacking, names(future))
  if (all(at_step) && length(lacking)) {
    abort(
      "data", "Step ", step + delay, " of the forecast needs future values of ", a_few(lacking),
      ". Pass them in newdata."
    )
  }
  abort(
    "data", "'", label, "' is unknown at step ", step, " for ", a_few(object$nodes[at_step]),
    ": it rests on a value that is missing in newdata or at the end of the sample."
  )
}

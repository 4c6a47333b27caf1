# From a call's arguments to the model that Python fits, and from its reply to an R object.

# Returns Python's reply, and the parts of the model that only R knows.
estimate <- function(request, call, caller, settings, options) {
  # do.call() puts the function itself in the call.
  if (is.function(call[[1]])) call[[1]] <- if (request == "fit") quote(tgnq) else quote(tgnq_select)
  # What the call's arguments were worth, for update() where their names mean nothing.
  arguments <- c(settings[names(settings) != "formula"], options)
  # taus is the Python package's name for tau.
  settings$tau <- options[["taus"]] %||% settings$tau
  model <- prepare_model(settings, caller)
  options <- sent_options(options[names(options) != "taus"], model$kept)
  list(
    reply = ask_python(request, model = model$sent, options = options),
    model = c(model$kept, list(call = call, arguments = arguments))
  )
}

prepare_model <- function(settings, caller) {
  formula <- settings$formula
  node <- settings$node
  time <- settings$time
  if (is.character(formula)) formula <- stats::as.formula(formula, caller)
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort("formula", "The formula needs a response and '~', as in y ~ lag(y) + net(W) + x.")
  }
  networks <- all_networks(settings$networks, settings$data)
  data <- as_panel_frame(settings$data)
  rows <- list(node = as_axis(data, node, "node"), time = as_axis(data, time, "time"))
  if (node == time) abort("option", "node and time must name different columns.")
  freq <- python_freq(settings$freq)
  layout <- place_rows(rows, freq = freq)

  design <- c(read_formula(formula, data, node, time), node = node, time = time)
  environment(design$terms) <- borrowed_variables(formula, names(data))
  design <- learn_design(design, data, layout, settings$contrasts)
  evaluated <- evaluate_design(design, data, layout, !is.na(response_of(design, data, layout)))
  has_intercept <- attr(design$terms, "intercept") == 1
  if (!length(evaluated$regressors) && is.null(design$net) && has_intercept == design$fe) {
    abort("formula", "The formula has no regressors.")
  }
  sent <- list(
    formula = deparse1(formula), taus = settings$tau, structure = settings$structure, freq = freq,
    rows = c(rows, list(columns = evaluated$columns)), response = evaluated$response,
    terms = evaluated$regressors, intercept = has_intercept, fe = design$fe,
    network = sent_network(design$net, networks, environment(formula), data[[node]], rows$node)
  )
  kept <- list(
    formula = formula, data = data, design = design, layout = layout,
    y = unclass(evaluated$columns[[1]]), nodes = value_by_code(data[[node]], layout$node)
  )
  list(sent = sent, kept = kept)
}

response_of <- function(design, data, layout) {
  eval(design$terms[[2]], data, panel_scope(environment(design$terms), layout))
}

value_by_code <- function(values, codes) values[match(seq_len(max(codes)), codes)]

all_networks <- function(networks, data) {
  is_named_list <- is.list(networks) && !is.object(networks) && !is.null(names(networks))
  if (length(networks) && !is_named_list) {
    abort("option", "networks must be a named list, such as list(W = W).")
  }
  c(list(), networks, if (is.list(data) && !is.data.frame(data)) data[names(data) != "data"])
}

sent_network <- function(term, networks, env, column, axis) {
  if (!is.null(term)) {
    found <- find_network(term, networks, env)
    nodes <- value_by_code(column, axis$codes)
    c(found[c("term", "name", "normalize")], as_edges(found$value, found$name, nodes))
  }
}

# Groups go to Python as numbers, in its order of the nodes.
sent_options <- function(options, kept) {
  for (name in intersect(c("row_groups", "col_groups"), names(options))) {
    options[[name]] <- I(groups_by_node(options[[name]], name, kept))
  }
  options
}

groups_by_node <- function(groups, name, kept) {
  if (is.data.frame(groups)) {
    columns <- c(kept$design$node, sub("s$", "", name))
    if (!all(columns %in% names(groups))) {
      abort("data", "As a data frame, ", name, " needs the columns ", a_few(columns), ".")
    }
    groups <- stats::setNames(groups[[columns[2]]], label_text(groups[[columns[1]]]))
  }
  if (!is.atomic(groups) || (is.null(names(groups)) && length(groups) != length(kept$nodes))) {
    abort("data", name, " must give a group for each of the ", length(kept$nodes), " nodes.")
  }
  if (!is.null(names(groups))) {
    groups <- groups[order(align_nodes(names(groups), kept$nodes, name, "data"))]
  }
  as.integer(factor(groups))
}

tau_labels <- function(tau) paste("tau=", format(tau))

r_term <- function(term) replace(term, term == "Intercept", "(Intercept)")

python_term <- function(text) gsub("(Intercept)", "Intercept", text, fixed = TRUE)

# Puts the user's own labels in place of positions among the nodes.
with_nodes <- function(table, object) {
  table$node <- object$nodes[table$node]
  names(table)[names(table) == "node"] <- object$design$node
  table
}

model_parts <- c("call", "arguments", "formula", "data", "design", "layout", "y", "nodes")

# Joins Python's reply to the parts of the model that only R knows.
new_fit <- function(reply, model) {
  fit <- c(unclass(model)[model_parts], reply[names(reply) != "predicted"])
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
  if (!is.null(fit$theta)) {
    fit$theta <- aperm(fit$theta, c(2, 3, 1))
    dimnames(fit$theta) <- list(row_group = 1:fit$G, col_group = 1:fit$H, tau = taus)
  }
  if (!is.null(fit$factors)) fit$factors <- fit$factors[names(fit$table)]
  if (!is.null(fit$fixed_effects)) {
    fit$fixed_effects <- matrix(t(fit$fixed_effects), length(nodes), dimnames = list(nodes, taus))
  }
  for (side in names(fit$probabilities)) {
    dimnames(fit$probabilities[[side]]) <- list(nodes, seq_len(ncol(fit$probabilities[[side]])))
  }
  fit$predicted <- by_row(reply$predicted, fit$layout, length(nodes))
  fit$last_period <- reply$predicted$skipped + nrow(reply$predicted$values) %/% length(nodes)
  structure(fit, class = c(if (!is.null(fit$probabilities)) "tgnq_averaged", "tgnq"))
}

# From a call's arguments to the model that Python fits.

# The arguments that tgnq() and its kin share, read from the `frame` of their call.
model_settings <- function(frame, caller) {
  # Once an argument has been evaluated, it no longer tells where it was written.
  wanted <- c("formula", "data", "weights", "subset")
  written <- sapply(wanted, written_argument, frame, caller, simplify = FALSE)
  settings <- mget(
    c("formula", "data", "tau", "structure", "networks", "freq", "contrasts", "na.action"), frame
  )
  formula <- settings$formula
  if (is.character(formula)) formula <- stats::as.formula(formula, written$formula$env)
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort("formula", "The formula needs a response and '~', as in y ~ lag(y) + net(W) + x.")
  }
  environment(formula) <- environment(formula) %||% written$formula$env
  if_given <- function(name) if (!eval(call("missing", as.name(name)), frame)) frame[[name]]
  names <- axis_names(settings$data, if_given("node"), if_given("time"))
  long <- as_panel_frame(settings$data, c(names, response = all.vars(formula[[2]])[1]))
  rows <- list(
    weights = row_argument(written$weights, frame$weights, formula, names(long)),
    subset = row_argument(written$subset, frame$subset, formula, names(long))
  )
  home <- place_of(written$data$env)
  c(list(formula = formula, long = long, home = home), settings[-1], names, rows)
}

# taus is the Python package's name for tau.
with_one_tau <- function(arguments) {
  if (all(c("tau", "taus") %in% names(arguments))) abort("option", "Give tau or taus, not both.")
  if ("taus" %in% names(arguments)) names(arguments)[names(arguments) == "taus"] <- "tau"
  arguments
}

# Returns Python's reply, and the parts of the model that only R knows. `finish` gives the options
# to send, once the model is known.
estimate <- function(request, call, frame, caller, options, finish = with_start_fit) {
  # do.call() puts the function itself in the call, and lapply() calls it FUN.
  name <- sub("_fit", "", paste0("tgnq_", request))
  if (function_name(call) != name) call[[1]] <- as.name(name)
  call <- with_one_tau(written_call(call, frame))
  settings <- model_settings(frame, caller)
  settings$tau <- options[["taus"]] %||% settings$tau
  options <- options[names(options) != "taus"]
  # What the call's arguments were worth, for update().
  arguments <- c(settings[!names(settings) %in% c("formula", "long", "home")], options)
  others <- intersect(setdiff(names(call), c(names(arguments), "formula")), ls(frame))
  model <- prepare_model(settings)
  kept <- c(model$kept, list(call = call, arguments = c(arguments, mget(others, frame))))
  for (name in intersect(c("row_groups", "col_groups"), names(options))) {
    groups <- groups_by_node(options[[name]], name, kept)
    kept$given_groups[[name]] <- groups
    options[[name]] <- I(as.integer(groups))
  }
  options <- finish(options, kept)
  list(reply = ask_python(request, model = model$sent, options = options), model = kept)
}

with_start_fit <- function(options, ...) {
  if ("start" %in% names(options)) {
    check_fit(options$start)
    options$start <- options$start$state
  }
  options
}

prepare_model <- function(settings) {
  data <- settings$long
  rows <- Map(as_axis, list(data), c(settings$node, settings$time), c("node", "time"))
  names(rows) <- c("node", "time")
  freq <- python_freq(settings$freq, data[[settings$time]])
  layout <- place_rows(rows, freq = freq)
  nodes <- value_by_code(data[[settings$node]], layout$node)

  design <- read_design(settings, nodes)
  design$freq <- freq
  value_of <- evaluator(design, data, layout)
  weights <- row_weights(row_values(settings$weights, design, data, layout), data)
  subset <- chosen_rows(row_values(settings$subset, design, data, layout), data)
  wanted <- (subset %||% TRUE) & !(weights %||% 1) %in% 0
  design <- learn_design(design, data, layout, settings$contrasts, wanted)
  design$missing_rows <- missing_rows_action(settings$na.action, data[design$columns])
  evaluated <- evaluate_design(design, data, layout, wanted & !is.na(value_of(design$terms[[2]])))
  has_intercept <- attr(design$terms, "intercept") == 1
  if (!length(c(evaluated$regressors, design$net)) && has_intercept == "node" %in% design$fe) {
    abort("formula", "The formula has no regressors.")
  }
  sent <- list(
    formula = deparse1(settings$formula), taus = settings$tau, structure = settings$structure,
    freq = freq, rows = c(rows, list(columns = evaluated$columns)), response = evaluated$response,
    terms = evaluated$regressors, intercept = has_intercept, net = design$program$net,
    effects = c(list(fe = I(design$fe), trend = design$effects$trend), design$program$effects),
    networks = design$networks,
    weights = described(weights, settings$weights),
    subset = described(subset, settings$subset)
  )
  # Python keeps those of net(); R needs those of slag() again, for new data.
  design$networks <- design$networks[vapply(slag_calls(design), function(x) network_name(x$W), "")]
  kept <- list(
    formula = settings$formula, data = data, design = design, layout = layout,
    y = unclass(evaluated$columns[[1]]), nodes = nodes, row_weights = weights, home = settings$home
  )
  list(sent = sent, kept = kept)
}

# The formula with all that it names outside the data: variables, functions and networks.
read_design <- function(settings, nodes) {
  data <- settings$long
  env <- environment(settings$formula)
  design <- read_formula(settings$formula, data, settings$node, settings$time)
  environment(design$terms) <- kept_variables(named_in(settings$formula, env, names(data)), env)
  net <- lapply(design$net, panel_arguments)
  design$depth <- max(0, unlist(lapply(net, function(call) lags_of(call$lag, env))))
  design$labels <- label_text(nodes)
  design$networks <- find_networks(
    c(net, slag_calls(design)), all_networks(settings$networks, settings$data), env,
    nodes, data[[design$node]], data[[design$time]]
  )
  design
}

slag_calls <- function(design, expr = attr(design$terms, "variables")) {
  is_slag <- function(call) is_call_to(call, "slag") && is_operator(call, design)
  lapply(Filter(is_slag, calls_in(expr)), panel_arguments)
}

# The fe() terms of a formula: what they ask for, and the variables that Python needs for them.

# `fe` names the axes that have effects. Each of `labels` is a list that is crossed with the time.
read_effects <- function(calls, node, time, env) {
  axes <- stats::setNames(rep(c("node", "time"), 2), c(node, time, "node", "time"))
  axis_of <- function(parts) unname(axes[vapply(parts, deparse1, "", backtick = FALSE)])
  fe <- character()
  labels <- slopes <- list()
  for (call in calls) {
    arguments <- as.list(call)[-1]
    keywords <- setdiff(names(arguments), "")
    parts <- if (length(arguments) == length(keywords) + 1) operands(arguments[[1]], ":")
    found <- axis_of(parts)
    if (identical(found, "node") && all(keywords == "slopes")) {
      slopes <- c(slopes, operands(arguments$slopes, c("+", "c", "list", "cbind")))
    } else if (identical(found[!is.na(found)], "time") && !length(keywords)) {
      if (anyNA(found)) labels <- c(labels, list(parts[is.na(found)]))
    } else {
      refuse_effects(call, setequal(axis_of(arguments), c("node", "time")), node, time)
    }
    fe <- union(fe, found[!is.na(found)])
  }
  is_trend <- axis_of(slopes) %in% "time"
  slopes <- unique(unlist(lapply(slopes[!is_trend], single_lags, env)))
  list(fe = fe, effects = list(labels = unique(labels), slopes = slopes, trend = any(is_trend)))
}

operands <- function(expr, functions) {
  if (!is_call_to(expr, functions)) {
    return(if (!is.null(expr)) list(expr))
  }
  unlist(lapply(unname(as.list(expr)[-1]), operands, functions))
}

refuse_effects <- function(call, has_both_axes, node, time) {
  if (has_both_axes && is.null(names(call))) {
    abort(
      "formula", deparse1(call), " can be read in two ways. For node effects and period effects, ",
      "write fe(", node, ") + fe(", time, "). For a trend in each node, write fe(", node,
      ", slopes = ", time, ")."
    )
  }
  abort(
    "formula", "fe() takes only the node or the time, as in fe(", node, ") + fe(", time,
    "), fe(sector:", time, ") or fe(", node, ", slopes = x); got ", deparse1(call),
    ". For the effects of another variable, use factor()."
  )
}

# Python's code for the labels and the slopes, and the leaves of both.
translated_effects <- function(design, panel) {
  slopes <- Map(function(expr, i) {
    found <- translated_variable(expr, design, panel, paste0("s", i), 0)
    if (is.null(found)) abort("formula", "The slope on ", deparse1(expr), " needs a number a row.")
    c(found, list(label = deparse1(expr)))
  }, design$effects$slopes, seq_along(design$effects$slopes))
  labels <- lapply(design$effects$labels, lapply, label_leaf, design, panel)
  named <- function(part) part[c("label", "code")]
  list(
    slopes = lapply(slopes, named), labels = lapply(labels, lapply, named),
    leaves = leaves_of(c(slopes, unlist(labels, recursive = FALSE)))
  )
}

# Labels go to Python as numbers, which keep their meaning in new data.
label_leaf <- function(expr, design, panel) {
  if (is_text(expr)) expr <- as.name(expr)
  values <- evaluator(design, panel$data, panel$layout)(expr)
  label <- deparse1(expr)
  if (!is.atomic(values) || length(values) != nrow(panel$data) || reads_response(expr, design)) {
    abort("formula", "'", label, "' must be a column of labels, such as sectors.")
  }
  known <- sort(unique(as.character(values)))
  coded <- bquote(base::match(
    as.character(.(expr)), base::union(.(known), as.character(.(expr))),
    incomparables = NA
  ))
  # The text's bytes keep apart names such as a.b and a_b.
  key <- paste0("l_", gsub("[^A-Za-z0-9]+", "_", label))
  if (key != paste0("l_", label)) key <- paste0(key, paste(charToRaw(label), collapse = ""))
  key <- column_keys(design, key)
  leaves <- stats::setNames(list(list(label = label, expr = coded, delay = 0)), key)
  list(label = label, code = key, leaves = leaves)
}

# The labels of common(x, by =) or net(within =), if the call has any.
labels_in <- function(call, design, panel) {
  expr <- call[["by"]] %||% call[["within"]]
  if (!is.null(expr)) label_leaf(expr, design, panel)
}

#' Each node's groups
#'
#' Groups count from 1: row groups by rising mean response, and column groups by falling mean
#' network effect. Groups that were given keep their order.
#'
#' @param object A fit from [tgnq()] or [averaged()].
#' @param side `"row"` or `"col"`; by default both.
#' @param top How many of a group's most followed nodes to name.
#' @return `memberships()` gives a data frame of the node, `row_group` and `col_group`, with `NA`
#'   where the data cannot tell, such as the column group of a node that nobody follows. For an
#'   averaged fit it adds the probabilities of those groups. `describe_groups()` gives each
#'   group's size, means and leading nodes.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W), load_us_income(), G = 2, H = 2, effort = "fast")
#' table(memberships(fit)[-1])
#' describe_groups(fit)
#' @export
memberships <- function(object) {
  check_fit(object)
  groups <- object$memberships
  for (side in names(object$probabilities)) {
    groups[[paste0(side, "_probability")]] <- unname(apply(object$probabilities[[side]], 1, max))
  }
  groups
}

#' @rdname memberships
#' @export
describe_groups <- function(object, side = NULL, top = 3) {
  check_fit(object)
  ask_python("describe_groups", state = object$state, side = side, top = top)
}

#' Average over uncertain memberships
#'
#' A plain fit's intervals take its groups as known. This samples memberships that fit about as
#' well, so that the intervals carry that uncertainty too. The method goes beyond the paper and
#' rests on simulation evidence. It warns when its chains disagree.
#'
#' @param object For `averaged()`, a fit from [tgnq()]; else, the result of `averaged()`.
#' @param chains,draws How many chains to run, and how many draws to keep from each.
#' @param seed By default, the seed of the fit.
#' @param ... `n_jobs` and `progress`, as in [tgnq()].
#' @param side `"row"` or `"col"`.
#' @return `averaged()` gives a fit with the same methods, and the mixing diagnostic `rhat`.
#'   `membership_probabilities()` gives a matrix by node and group.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 30, T = 60)
#' mixed <- averaged(tgnq(sim$formula, sim, G = 2, H = 2, effort = "fast"))
#' confint(mixed, "net(W)", tau = 0.5)
#' head(membership_probabilities(mixed, "col"))
#' @export
averaged <- function(object, chains = NULL, draws = NULL, seed = NULL, ...) {
  if (inherits(object, "tgnq_averaged")) abort("option", "This fit is averaged already.")
  derive(object, "averaged", chains = chains, draws = draws, seed = seed, ...)
}

#' @rdname averaged
#' @export
membership_probabilities <- function(object, side = c("row", "col")) {
  if (!inherits(object, "tgnq_averaged")) {
    abort("option", "Only an averaged fit has probabilities; call averaged() first.")
  }
  object$probabilities[[match.arg(side)]]
}

as_group_vector <- function(groups, name, kept) {
  if (is.data.frame(groups)) {
    columns <- c(kept$design$node, sub("s$", "", name))
    if (!all(columns %in% names(groups))) {
      abort("data", "As a data frame, ", name, " needs the columns ", a_few(columns), ".")
    }
    return(stats::setNames(groups[[columns[2]]], label_text(groups[[columns[1]]])))
  }
  if (is_text(groups) && groups %in% names(kept$data)) kept$data[[groups]] else groups
}

# Groups that the user gives, as a factor in Python's order of the nodes.
groups_by_node <- function(groups, name, kept) {
  column <- kept$data[[kept$design$node]]
  groups <- as_group_vector(groups, name, kept)
  sizes <- c(length(kept$nodes), length(column))
  if (!is.atomic(groups) || (is.null(names(groups)) && !length(groups) %in% sizes)) {
    abort("data", name, " must give a group for each of the ", sizes[1], " nodes, or each row.")
  }
  codes <- unname(factor(plain_column(groups)))
  if (length(groups) == sizes[2] && sizes[2] > sizes[1]) {
    return(value_by_node(codes, kept$layout$node) %||% abort("data", name, " changes over time."))
  }
  if (is.null(names(groups))) {
    warn_of_order(name, kept$nodes, column, "name the groups by node")
    return(codes)
  }
  codes[order(align_nodes(names(groups), kept$nodes, name, "data"))]
}

# Fits each model that test_parity.py has written to a folder, as a user of R would.
arguments <- commandArgs(trailingOnly = TRUE)
library(tgnq, lib.loc = arguments[1])
squash <- function(values) atan(values)

as_r_time <- function(x, kind) {
  if (kind == "Date") as.Date(x) else if (kind == "yearmon") zoo::as.yearmon(x) else x
}

for (folder in arguments[-1]) {
  file <- function(name) file.path(folder, name)
  plan <- jsonlite::read_json(file("plan.json"), simplifyVector = TRUE)
  data <- utils::read.csv(file("panel.csv"))
  data$time <- as_r_time(data$time, plan$kind)
  networks <- lapply(c(W = "W.csv", D = "D.csv"), function(name) utils::read.csv(file(name)))
  networks$L <- learn_network(data, "v", k = 3, window = 8, every = 5)
  groups <- utils::read.csv(file("groups.csv"))
  options <- if (plan$searched) {
    list(G = 2, H = 2, effort = "fast")
  } else {
    list(row_groups = groups, col_groups = groups)
  }
  fit <- suppressWarnings(do.call(tgnq, c(options, list(
    stats::as.formula(plan$formula), data,
    networks = networks, tau = plan$taus, structure = plan$structure, freq = plan$freq,
    weights = plan$weights, subset = if (length(plan$subset)) data$keep == 1,
    cov_type = plan$cov_type
  ))))
  found <- list(
    loss = fit$loss, nobs = nobs(fit), fitted = colSums(fitted(fit)),
    errors = fit$table$std_error[!is.na(fit$table$col_group)],
    total = suppressWarnings(connectedness(fit, rotations = 0))$total$total
  )
  jsonlite::write_json(found, file("r.json"), digits = NA, na = "null")
}

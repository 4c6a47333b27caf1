source(test_path("release", "uses.R"), local = TRUE)
source(test_path("release", "v2", "uses.R"), local = TRUE)
released <- function(name) readRDS(test_path("release", paste0(name, ".rds")))
recorded <- released("recorded")
second <- released("v2/recorded")

# Clustered errors counted a residual of zero as positive, so they need only stay near the record.
# A chain in single precision follows the rounding of the kernels' sums.
tolerance_of <- function(label) {
  if (endsWith(label, "$with_cov$std.error")) return(0.1)
  if (grepl("$averaged$", label, fixed = TRUE)) 1e-3 else 1e-6
}

# Lists and tables may gain parts; those that the release had keep their values.
expect_kept <- function(now, then, label) {
  if (!is.list(then) || is.null(names(then))) {
    return(testthat::expect_equal(now, then, tolerance = tolerance_of(label), label = label))
  }
  for (name in names(then)) expect_kept(now[[name]], then[[name]], paste0(label, "$", name))
}

test_that("each release's exports and methods keep their arguments, order and defaults", {
  today <- surface()
  positional <- function(formals) names(formals)[cumsum(names(formals) == "...") == 0]
  surfaces <- c(recorded$surface, second$surface)
  for (i in seq_along(surfaces)) {
    name <- names(surfaces)[i]
    then <- surfaces[[i]]
    now <- today[[name]]
    expect_true(name %in% names(today), label = name)
    expect_true(all(names(then) %in% names(now)), label = name)
    expect_identical(head(positional(now), length(positional(then))), positional(then), info = name)
    defaults <- names(then)[nzchar(then)]
    expect_identical(unname(now[defaults]), unname(then[defaults]), info = name)
    expect_true(all(nzchar(now[setdiff(names(now), c(names(then), "..."))])), label = name)
  }
})

for (name in names(recorded$uses)) {
  test_that(paste("what the release saved works in full:", name), {
    skip_without_python()
    saved <- released(name)
    fit <- if (name == "grid") saved[2, 2] else saved
    expect_output(print(saved), "lag(y)", fixed = TRUE)
    expect_output(print(summary(fit)), "lag(y)", fixed = TRUE)
    expect_kept(suppressWarnings(uses(fit, recorded$newdata)), recorded$uses[[name]], name)
  })
}

test_that("a grid that the release saved keeps its table and its choice", {
  grid <- released("grid")
  expect_kept(tidy(grid), recorded$grid, "grid")
  expect_equal(coef(grid$best), recorded$best)
})

for (name in names(second$uses)) {
  test_that(paste("what was saved in format version 2 works in full:", name), {
    skip_without_python()
    skip_if_not_installed("zoo")
    saved <- released(file.path("v2", name))
    expect_output(print(saved), "loss", ignore.case = TRUE)
    now <- suppressWarnings(all_uses[[name]](saved, second$newdata[[name]]))
    expect_kept(now, second$uses[[name]], name)
  })
}

test_that("a backtest of format version 2 can be compared with one of today", {
  skip_without_python()
  skip_if_not_installed("zoo")
  data <- released("v2/periods")$data
  data$time <- zoo::as.yearqtr(2000 + (data$time - 1990) / 4)
  own <- tgnq_backtest(y ~ lag(y), data, 1, tau = c(0.31, 0.77), start = 0.6)
  both <- compare_backtests(own = own, full = released("v2/backtest")$full)
  expect_kept(tidy(both), second$uses$backtest$comparison, "comparison")
})

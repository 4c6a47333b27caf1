source(test_path("release", "uses.R"), local = TRUE)
released <- function(name) readRDS(test_path("release", paste0(name, ".rds")))
recorded <- released("recorded")

# Lists and tables may gain parts; those that the release had keep their values.
expect_kept <- function(now, then, label) {
  if (!is.list(then) || is.null(names(then))) {
    return(testthat::expect_equal(now, then, tolerance = 1e-6, label = label))
  }
  for (name in names(then)) expect_kept(now[[name]], then[[name]], paste0(label, "$", name))
}

test_that("the release's exports and methods keep their arguments, order and defaults", {
  today <- surface()
  positional <- function(formals) names(formals)[cumsum(names(formals) == "...") == 0]
  for (name in names(recorded$surface)) {
    then <- recorded$surface[[name]]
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

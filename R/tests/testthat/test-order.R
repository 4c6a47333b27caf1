skip_without_python()
panel <- toy()
model <- y ~ lag(y) + net(W)
numbered <- transform(panel$data, node = sub("u0?", "s", node))
groups <- rep(1:2, c(4, 8))

test_that("groups without names warn wherever their order is in doubt", {
  known <- function(data, groups) tgnq(y ~ x, data, row_groups = groups, tau = 0.43)
  expect_silent(fit <- known(panel$data, groups))
  expect_equal(memberships(fit)$row_group, groups)
  expect_warning(known(panel$data[300:1, ], groups), "not their order in the data")
  expect_warning(known(numbered, groups), "'s1', 's2'.*not that of sort")
  expect_silent(known(numbered, setNames(groups, paste0("s", 1:12))))
  sorted <- transform(numbered, node = factor(node))
  expect_warning(known(sorted[order(sorted$node), ], groups), "the numbers in them")
  expect_silent(known(transform(numbered, node = factor(node, unique(node))), groups))
})

test_that("groups can be a column of the data", {
  data <- panel$data[300:1, ]
  for (given in list("city", data$city)) {
    fit <- tgnq(y ~ x, data, row_groups = given, tau = 0.43)
    expect_equal(memberships(fit)$row_group, as.integer(factor(panel$data$city[1:12])))
  }
  expect_error(tgnq(y ~ x, data, row_groups = data$x > 0), "changes over time")
})

test_that("a network without labels warns once wherever its order is in doubt", {
  W <- unname(panel$W)
  expect_match(capture_warnings(pooled(y ~ net(W), numbered)), "no labels.*sort")
  expect_length(capture_warnings(pooled(y ~ net(W), panel$data[300:1, ])), 1)
  expect_silent(pooled(y ~ net(W), transform(panel$data, node = 12:1)))
})

test_that("a function that works by position is found by what it does", {
  skip_if_not_installed("data.table")
  next_row <- function(v) c(v[-1], NA)
  by_time <- panel$data
  by_node <- by_time[order(by_time$node, decreasing = TRUE), ]
  for (data in list(by_time, by_node)) {
    outside <- data$x
    faulty <- list(
      y ~ data.table::shift(x), y ~ next_row(x), y ~ cumsum(x), y ~ c(NA, base::diff(x)),
      y ~ lag(cumsum(x)), y ~ cumsum(lag(x, 0)), cumsum(y) ~ x, y ~ next_row(time),
      y ~ I(lag(y) * next_row(x)), y ~ next_row(city), y ~ cumsum(outside)
    )
    for (formula in faulty) {
      expect_error(pooled(formula, data), "order of the rows", class = "tgnq_formula_error")
    }
  }
  expect_error(pooled(y ~ c(NA, diff(x)), panel), "Write diff(x) alone", fixed = TRUE)
})

test_that("functions that respect the nodes, or ignore the order, are left alone", {
  data <- by_hand(panel)
  outside <- list(z = data$time)
  steps <- function(v) c(NA, diff(v))
  models <- list(
    y ~ ave(x, node, FUN = cumsum) + ave(x, time) + rank(x) + cut(x, 3) + I(x * outside$z),
    y ~ ave(x, node, FUN = function(v) c(NA, diff(v))) + scale(x) + rep(1:12, 25),
    y ~ ave(x, node, FUN = steps) + poly(x, 2)[, 2]
  )
  for (formula in models) expect_same_as_rq(pooled(formula, data), formula, data)
})

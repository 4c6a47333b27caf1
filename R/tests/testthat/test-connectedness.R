skip_without_python()

returns <- function() {
  withr::local_seed(2)
  values <- matrix(rnorm(480), 80, dimnames = list(NULL, c("z", "b", "a", "d", "c", "e")))
  values[-1, 2] <- values[-1, 2] + values[-80, 1]
  days <- as.Date("2020-01-01") + cumsum(sample(c(1, 1, 1, 3), 80, TRUE))
  xts::xts(values, days)
}

test_that("a fit's connectedness is Python's", {
  panel <- toy()
  fit <- tgnq(y ~ lag(y) + net(W), panel, G = 1, H = 1, tau = c(0.31, 0.77))
  found <- connectedness(fit, steps = 4, intervals = TRUE, draws = 40)
  series <- "res.connectedness(4).dataset['shares'].to_series()"
  expected <- by_python("y ~ lag(y) + net(W)", panel$data, series)
  expect_equal(c(aperm(found$shares, c(2, 1, 3))), expected)
  expect_equal(tidy(found)$node, rep(fit$nodes, 2))
  expect_true(all(found$total$total_lower <= found$total$total))
  expect_output(print(found), "Baseline")
  expect_match(toString(tgnq_table(found, format = "latex")), "tabular")
})

test_that("an xts is taken as it is, whole or in windows", {
  x <- returns()
  whole <- connectedness(x, tau = 0.43)
  expect_equal(rownames(whole$shares), colnames(x))
  expect_gt(whole$shares["b", "z", 1], whole$shares["z", "b", 1])
  rolled <- connectedness(x, G = 1, H = 1, tau = c(0.31, 0.77), window = 41, every = 19)
  expect_equal(unique(tidy(rolled)$time), zoo::index(x)[c(42, 61, 80)], ignore_attr = TRUE)
  last <- connectedness(zoo::as.zoo(x)[39:80, ], G = 1, H = 1, tau = c(0.31, 0.77))
  expect_equal(rolled$shares[, , , 3], last$shares, tolerance = 1e-6)
  withr::local_pdf(NULL)
  for (which in c("total", "table", "net")) {
    for (one in list(whole, rolled)) expect_identical(plot(one, which), one)
  }
})

test_that("a learnt network has the user's labels and dates, and fits", {
  x <- returns()
  E <- learn_network(x, k = 1, window = 30, every = 25)
  expect_equal(unique(E$time), zoo::index(x)[c(30, 55, 80)], ignore_attr = TRUE)
  closest <- apply(cor(x[1:30, ], method = "spearman") - 2 * diag(6), 1, which.max)
  expect_equal(as.character(E$target[1:6]), colnames(x)[closest])
  expect_equal(nobs(pooled(y ~ net(E, time = "time"), x, freq = "observed")), 6 * 50)
})

test_that("a backtest has its hits by node", {
  backtest <- tgnq_backtest(y ~ lag(y), toy()$data, G = 1, tau = 0.43, start = 0.5)
  hits <- with(backtest$predictions, tapply(actual < quantile, node, mean))
  table <- tidy(backtest, by_node = TRUE)
  expect_equal(table$hit_rate, unname(c(hits[table$node])))
})

skip_without_python()
panel <- toy()
data <- panel$data
W <- panel$W
outside <- y ~ x

test_that("subset and weights see the variables of whoever wrote them", {
  wrapper <- function(..., last = 1) pooled(outside, data, ...)
  until <- function(last) wrapper(subset = time <= last, weights = time + last)
  expect_equal(weights(until(7)), rep(1:7, each = 12) + 7)
  each <- function(last) lapply(list(outside), tgnq, data, G = 1, tau = 0.5, subset = time <= last)
  expect_equal(nobs(each(5)[[1]]), 60)
  expect_equal(until(7)$call$subset, quote(time <= last))
  rule <- quote(time <= 4)
  expect_equal(nobs(pooled(outside, data, subset = rule)), 48)
})

test_that("as in lm(), they see the formula's environment; a clash of names is told", {
  made <- local({
    last <- 6
    rows <- 1:60
    y ~ x
  })
  expect_equal(nobs(pooled(made, data, subset = time <= last)), 72)
  expect_equal(nobs(pooled(made, data, subset = rows)), 60)
  until <- function(last) pooled(made, data, subset = time <= last)
  expect_warning(fit <- until(3), "'last' is the variable of the calling function")
  expect_equal(nobs(fit), 36)
})

test_that("a fit keeps what its functions name, however deep", {
  knot <- 0.5
  positive <- function(v) if (is.list(v)) lapply(v, positive) else pmax(v, 0)
  helpers <- list(above = function(v) positive(v - knot))
  fit <- tgnq(y ~ helpers$above(x), data, 1, tau = 0.43)
  knot <- 2
  positive <- abs
  expect_equal(predict(fit, data), predict(fit))
  expect_warning(again <- update(fit), "own 'helpers'")
  expect_equal(coef(again), coef(fit))
})

test_that("lag() lags inside a function too", {
  past <- function(v, k = 1) lag(v, k)
  change <- function(v) v - past(v, 2)
  fit <- tgnq(y ~ past(x) + change(x), data, 1, tau = c(0.31, 0.77))
  plain <- update(fit, . ~ lag(x) + diff(x, 2))
  expect_equal(unname(coef(fit)), unname(coef(plain)))
  expect_equal(forecast(fit, 2, data.frame(x = 1:2)), forecast(plain, 2, data.frame(x = 1:2)))
  expect_equal(predict(fit, tail(data, 60)), predict(plain, tail(data, 60)))
  idle <- function(v) stats::lag(v)
  expect_error(pooled(y ~ idle(x), data), "Write lag")
  expect_error(pooled(y ~ ave(x, node, FUN = past), data), "each row")
})

test_that("update() takes nothing that merely has the same name", {
  made <- function(data, W, tau) tgnq(y ~ net(W), data, 1, 1, tau = tau)
  fit <- made(data[1:120, ], t(W), 0.3)
  tau <- 0.9
  expect_equal(coef(expect_silent(update(fit, seed = 1))), coef(fit))
  expect_equal(coef(update(update(fit, . ~ . + x), . ~ . - x)), coef(fit))
  fits <- list()
  for (level in c(0.2, 0.8)) fits <- c(fits, list(tgnq(y ~ x, data, 1, tau = level)))
  expect_equal(update(fits[[1]])$tau, 0.2)
  raised <- function(fit, power) update(fit, . ~ I(time^power), subset = time > power)
  expect_equal(nobs(raised(fits[[1]], 3)), 12 * 22)
  data <- data[1:60, ]
  expect_warning(expect_equal(nobs(update(fits[[1]])), 60), "'data' has changed")
})

test_that("grids and backtests are updated in the same way", {
  made <- function(f, data, ...) f(y ~ x, data, G = 1, tau = 0.43, ...)
  grid <- update(made(tgnq_select, data[1:120, ], criterion = "cv"), . ~ . + lag(y))
  expect_equal(grid$criterion, "cv")
  expect_equal(nobs(update(grid$best, tau = 0.6)), 108)
  backtest <- update(made(tgnq_backtest, data[1:120, ], start = 8), tau = 0.6)
  expect_equal(unique(backtest$predictions$time), 8:10)
  expect_equal(tidy(backtest)$tau, 0.6)
})

test_that("a term is the same term however it is spelt", {
  large <- pooled(y ~ lag(y, 1:2) * x + net(W, lag = 1:2), data)
  left <- function(change) labels(terms(update(large, change, evaluate = FALSE)$formula))
  expect_setequal(left(. ~ . - lag(y, 1:2) * x - net(W)), "net(W, lag = 2)")
  expect_setequal(left(. ~ . + lag(k = 1L, y) + net(W, TRUE)), labels(terms(large)))
  small <- pooled(y ~ x * lag(y) + net(W), data, subset = time > 2)
  expect_equal(anova(small, large)$Df, 3)
  expect_error(anova(update(small, . ~ . + lag(x)), large), "all the terms")
})

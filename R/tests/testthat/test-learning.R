skip_without_python()
data <- transform(toy()$data, y = y + time / 10, size = 1:12)
late <- subset(data, time > 20)
future <- data.frame(x = c(5, -1))
fitted_with <- function(formula) tgnq(formula, data, 1, tau = c(0.31, 0.77))
ahead <- function(fit) forecast(fit, 2, future, paths = 20)

test_that("what a term learns in sight of the formula is kept", {
  plain <- fitted_with(y ~ time + x + lag(y))
  models <- list(
    y ~ I(time - mean(time)) + scale(x)[, 1] + I(lag(y) - mean(x)),
    y ~ I((time - min(time)) / diff(range(time))) + poly(x, 2)[, 1] + lag(y),
    y ~ I(time / length(time)) + as.vector(scale(x)) + lag(y)
  )
  for (model in models) {
    fit <- fitted_with(model)
    expect_equal(predict(fit, late), predict(plain, late), tolerance = 1e-6)
    expect_equal(ahead(fit), ahead(plain), tolerance = 1e-6)
  }
  ranked <- fitted_with(y ~ ecdf(x)(x) + cut(x, c(-Inf, median(x), Inf)) + I(x * rep(2, length(x))))
  expect_equal(predict(ranked, late), predict(ranked)[rownames(late), ])
})

test_that("a term that learns out of sight serves only the data that leave it as fitted", {
  centred <- function(v) v - mean(v)
  for (model in list(y ~ centred(x), y ~ rank(x), y ~ ave(x, node), y ~ I(lag(y) * centred(x)))) {
    fit <- fitted_with(model)
    expect_equal(predict(fit, data[300:1, ])[300:1, ], predict(fit))
    expect_error(predict(fit, late), "learns from other periods", class = "tgnq_formula_error")
    expect_error(ahead(fit), "learns from other periods")
  }
  expect_error(predict(fitted_with(y ~ centred(size)), transform(data, size = 2 * size)), "learns")
  coded <- fitted_with(y ~ as.numeric(factor(city)))
  expect_error(suppressWarnings(predict(coded, subset(data, city != "a"))), "learns")
})

test_that("a term that reads earlier periods needs the first, and one within a period none", {
  since <- function(v) v - min(v)
  fit <- fitted_with(y ~ since(time))
  expect_equal(ahead(fit), ahead(fitted_with(y ~ time)), tolerance = 1e-6)
  expect_equal(predict(fit, data[1:60, ]), predict(fit)[1:60, ])
  expect_error(predict(fit, late), "learns")
  within <- fitted_with(y ~ ave(x, time) + tapply(x^2, time, mean)[as.character(time)])
  expect_equal(predict(within, late), predict(within)[rownames(late), ])
})

test_that("a backtest finds the future in a function's variables, and in a list of rows", {
  centred <- function(v) v - mean(data$x)
  expect_error(tgnq_backtest(y ~ centred(x), data, 1), "whole data")
  expect_error(tgnq_backtest(y ~ x, data, 1, subset = which(y > median(y))), "whole data")
  # The largest value comes before the last origin, so only an earlier one shows the leak.
  expect_error(tgnq_backtest(y ~ I(x / max(pmin(time, 23))), data, 1, tau = 0.5), "whole data")
})

test_that("text and factors stand for each other in new data, and a new level is named", {
  data$shift <- factor(c("day", "night")[data$time %% 2 + 1], c("night", "day"))
  fit <- tgnq(y ~ lag(y) + shift + city, data, 1, tau = c(0.31, 0.77))
  swapped <- transform(data, shift = as.character(shift), city = factor(city, c("c", "b", "a")))
  expect_equal(predict(fit, swapped), predict(fit))
  expect_error(forecast(fit, 2, data.frame(shift = c("day", "dusk"))), "not seen: 'dusk'")
})

skip_without_python()
withr::local_pdf(NULL)
panel <- toy()
W <- panel$W
data <- panel$data
levels <- c(0.31, 0.77)
text <- "y ~ lag(y) + net(W) + x"
tried <- function(formula, data, ...) tgnq_backtest(formula, data, 1, 1, tau = levels, ...)

test_that("a backtest's forecasts are those of a fit that ends at the origin", {
  names(data)[1:2] <- c("user", "day")
  data$day <- as.Date("2020-01-01") + data$day
  model <- y ~ lag(y) + net(W) + poly(x, 2, raw = TRUE) + factor(city)
  first <- as.Date("2020-01-22")
  found <- tried(model, data, node = "user", time = "day", start = first, refit_every = Inf)
  early <- tgnq(model, subset(data, day < first), 1, 1, "user", "day", tau = levels)
  both <- merge(found$predictions, cbind(data, predict(early, data, rearrange = TRUE)))
  expect_equal(nrow(both), 2 * 12 * 5)
  expect_equal(both$quantile, ifelse(both$tau == 0.31, both$`tau= 0.31`, both$`tau= 0.77`))
  expect_equal(both$actual, both$y)
  expect_equal(found$fits$origin, first - 1)
  expect_equal(mean(found$scores$loss), found$loss)
  expect_output(print(found), "2020-01-22 to 2020-01-26")
  expect_identical(plot(found), found)
  expect_identical(plot(found, "loss"), found)
  expect_error(tried(text, panel$data, start = 99), "first period to forecast")
})

test_that("changing the future changes no forecast made before it", {
  model <- y ~ lag(ewm(y, 2)) + net(W) + scale(lag(x, 2), 1, 2)
  before <- function(data) {
    found <- tried(model, data, start = 19, steps = 2, refit_every = 2, paths = 20)
    subset(found$predictions, time - step <= 21)$quantile
  }
  changed <- transform(data, y = y + 50 * (time > 21), x = x * (1 + 9 * (time > 21)))
  expect_length(before(data), 2 * 12 * 4 * 2)
  expect_identical(before(changed), before(data))
})

test_that("whatever R learns from the whole data is refused", {
  z <- data$x
  leaks <- list(
    y ~ scale(x), y ~ poly(x, 2), y ~ splines::ns(x, 2), y ~ lag(scale(y)), y ~ cut(x, 3),
    y ~ I(lag(y) - mean(x)), y ~ ave(x, node), y ~ net(W, of = x / sd(x)), y ~ I(z - mean(z)),
    I(y - mean(y)) ~ x, y ~ ave(x, node, FUN = function(v) c(v[-1], 0))
  )
  for (leak in leaks) expect_error(tried(leak, data, start = 10), "rests on the whole data")
  expect_error(tgnq_backtest(y ~ x, data, 1, weights = rank(x)), "whole data")
  expect_error(tgnq_backtest(y ~ x, data, 1, subset = y < quantile(y, 0.9)), "whole data")
  expect_error(tried(y ~ sin(lag(y)), data, steps = 2), "at step 2")
  expect_error(tried(I(y - x) ~ lag(y), data, steps = 2), "at step 2")
})

test_that("backtests compare as in Python, under their names", {
  own <- tried(y ~ lag(y), data, start = 14)
  full <- tried(text, data, start = 14)
  table <- tidy(compare_backtests(own, "with x" = full))
  expect_equal(table$model, c("own", "with x"))
  expect_equal(table$loss, c(own$loss, full$loss))
  expect_lt(table$statistic[2], 0)
  expected <- by_python(text, data, "res.table.loss", "res.backtest(1, 1, start=14)")
  expect_equal(tidy(full)$loss, expected)
  expect_match(tgnq_table(list(a = own, b = full)), "Diebold")
  expect_error(compare_backtests(own, 1), "Expected results")
})

test_that("combined fits predict the weighted mean of the grid's", {
  grid <- tgnq_select(y ~ lag(y) + x, data, 1:2, tau = levels, criterion = "cv", effort = "fast")
  mixed <- combined(grid)
  weights <- tidy(mixed)$weight
  expected <- weights[1] * predict(grid[1, 1]) + weights[2] * predict(grid[2, 1])
  expect_equal(predict(mixed), expected)
  expect_equal(predict(mixed, data), expected)
  expect_equal(residuals(mixed), data$y[-(1:12)] - expected[-(1:12), ])
  expect_equal(score(mixed), score(mixed, data))
  later <- rbind(data, transform(data[1:12, ], time = 26, x = 1, y = NA))
  ahead <- tail(predict(mixed, later, rearrange = TRUE), 12)
  expect_equal(forecast(mixed, 1, data.frame(x = 1))$quantile, c(ahead))
  expect_output(print(mixed), "Weight")
})

test_that("a backtest of several sizes combines them at each refit", {
  loss <- function(...) tgnq_backtest(y ~ x, data, tau = 0.43, effort = "fast", ...)$loss
  grid <- tgnq_select(y ~ x, data[1:240, ], 1:2, tau = 0.43, criterion = "cv", effort = "fast")
  expected <- mean(score(combined(grid), data[-(1:240), ])$loss)
  expect_equal(loss(G = 1:2, combine = TRUE), expected)
})

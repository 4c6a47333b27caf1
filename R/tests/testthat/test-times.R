skip_without_python()
skip_if_not_installed("zoo")
panel <- toy()
W <- panel$W
V <- t(W)
at_times <- function(times) replace(panel$data, "time", list(times[panel$data$time]))
model <- y ~ net(A, time = "since") + sin(slag(x, A, time = "since"))
dated <- function(A, data) coef(pooled(model, data, networks = list(A = A)))
expected <- dated(list("1" = W, "11" = V), panel$data)
listed <- function(dates) {
  at <- rbind(cbind(which(W > 0, TRUE), 1), cbind(which(V > 0, TRUE), 2))
  data.frame(src = rownames(W)[at[, 1]], dst = rownames(W)[at[, 2]], since = dates[at[, 3]])
}

test_that("months and quarters are periods, beside any spelling of a network's dates", {
  months <- at_times(zoo::as.yearmon(2020 + 1:25 / 12))
  expect_equal(dated(list("Jan 2020" = W, "Dec 2020" = V), months), expected)
  expect_equal(dated(listed(as.Date(c("2019-05-05", "2020-12-01"))), months), expected)
  expect_equal(dated(listed(c(2020, 2020 + 11 / 12)), months), expected)
  quarters <- at_times(zoo::as.yearqtr(2020 + 1:25 / 4))
  expect_equal(dated(list("2019 Q1" = W, "2022 Q4" = V), quarters), expected)
  every_third <- at_times(zoo::as.yearmon(2020 + 1:25 / 4))
  expect_equal(nobs(pooled(y ~ lag(y), every_third, freq = "quarter")), 288)
})

test_that("the same instant is the same time, in whatever zone", {
  hours <- as.POSIXct("2024-11-02 20:00", "America/New_York") + 3600 * (1:27)
  in_tokyo <- function(times) structure(times, tzone = "Asia/Tokyo")
  data <- at_times(hours)
  expect_equal(dated(listed(in_tokyo(hours[c(1, 11)])), data), expected)
  expect_equal(dated(setNames(list(W, V), format(hours[c(1, 11)])), data), expected)
  fit <- pooled(y ~ lag(y) + x, data)
  ahead <- forecast(fit, 1, data.frame(time = in_tokyo(hours[27:26]), x = 1:2))
  expect_equal(ahead, forecast(fit, 1, data.frame(x = 2)))
  expect_equal(ahead$time[1], hours[26])
  backtest <- tgnq_backtest(y ~ x, data, 1, tau = 0.5, start = in_tokyo(hours[23]))
  expect_equal(unique(backtest$predictions$time), hours[23:25])
  ruled <- at_times(structure(hours, tzone = "ABC-3"))
  expect_equal(forecast(pooled(y ~ lag(y), ruled))$time[1], ruled$time[300] + 3600)
})

test_that("with no calendar, the times of newdata decide which network is in force", {
  days <- as.Date("2020-01-01") + cumsum(rep_len(c(1, 3, 2), 27))
  ahead <- function(A) {
    fit <- pooled(y ~ net(A, time = "since", lag = 0, of = x), at_times(days), freq = "observed")
    forecast(fit, 1, data.frame(node = rownames(W), time = days[26], x = 1:12))
  }
  expect_equal(ahead(listed(days[c(1, 27)])), ahead(setNames(list(W), days[1])))
})

skip_without_python()
panel <- toy()
W <- panel$W
model <- y ~ lag(y) + net(W)
reference <- pooled(model, panel$data)
wide <- function(name) t(matrix(panel$data[[name]], 12, dimnames = list(rownames(W))))

test_that("a pdata.frame names its own node and time, and its trend goes on", {
  skip_if_not_installed("plm")
  plain <- data.frame(firm = panel$data$node, year = 1990 + panel$data$time, panel$data[3:5])
  levels <- c(0.31, 0.77)
  expected <- tgnq(y ~ lag(y) + net(W) + time, panel, 1, 1, tau = levels)
  for (drop in c(FALSE, TRUE)) {
    data <- plm::pdata.frame(transform(plain, time = 0), c("firm", "year"), drop.index = drop)
    fit <- tgnq(y ~ lag(y) + net(W) + as.numeric(year), data, 1, 1, tau = levels)
    expect_equal(unname(coef(fit)), unname(coef(expected)))
  }
  late <- plm::pdata.frame(plain[plain$year > 2012, ], c("firm", "year"))
  expect_equal(predict(fit, late)["u03-2015", ], predict(fit)["u03-2015", ])
  ahead <- forecast(fit, 2)
  expect_equal(ahead$quantile, forecast(expected, 2)$quantile)
  expect_equal(unique(ahead$year), factor(2016:2017, 1991:2017))
})

test_that("a matrix, ts or zoo is a panel, and a list of them has covariates", {
  skip_if_not_installed("zoo")
  Y <- wide("y")
  days <- as.Date("2020-01-01") + 0:24
  forms <- list(
    Y, Y[, 12:1], ts(Y, 1990), ts(Y, c(1990, 3), frequency = 12), zoo::zoo(Y, days),
    `rownames<-`(Y, format(days)), ts(Y, 1990, frequency = 10), ts(Y, 1990, frequency = 52)
  )
  for (form in forms) expect_equal(coef(pooled(model, form)), coef(reference))
  expect_silent(fit <- pooled(Y ~ lag(Y) + net(unname(W)), unname(Y)))
  expect_equal(unname(coef(fit)), unname(coef(reference)))
  expect_equal(predict(fit, unname(Y)), predict(fit))

  both <- pooled(y ~ net(V) + x, list(V = W, x = wide("x")[, 12:1], y = Y))
  long <- pooled(y ~ net(W) + x, panel)
  expect_equal(unname(coef(both)), unname(coef(long)))
  ahead <- forecast(both, 1, list(x = wide("x")[1, , drop = FALSE]))
  expect_equal(ahead$quantile, forecast(long, 1, panel$data[1:12, c("node", "x")])$quantile)
  expect_error(pooled(y ~ x, list(y = ts(Y, 1990), x = ts(Y, 1991))), "'x' does not have the same")
  expect_error(pooled(y ~ lag(y), Y[, c(1, 1:3)]), "two columns: 'u01'")
})

test_that("times keep their class in forecasts", {
  skip_if_not_installed("zoo")
  skip_if_not_installed("data.table")
  calendars <- list(
    zoo::as.yearmon(2000 + 0:26 / 12), zoo::as.yearqtr(2000 + 0:26 / 4), 1:27, 2000 + 0:26 / 12,
    data.table::as.IDate("2020-01-01") + 0:26, as.character(1991:2017), factor(1991:2017),
    as.difftime(1:27, units = "days"), ordered(c(LETTERS, "end"), c(LETTERS, "end"))
  )
  for (times in calendars) {
    data <- panel$data
    data$time <- times[data$time]
    fit <- tgnq(y ~ lag(y) + x, data, G = 1, tau = c(0.31, 0.77))
    ahead <- forecast(fit, 2, data.frame(time = times[27:26], x = 1:0), paths = 20)
    expect_equal(ahead$time[1:2], times[26:27])
    expect_identical(class(ahead$time), class(times))
    expect_equal(ahead, forecast(fit, 2, data.frame(x = 0:1), paths = 20))
  }
  data$time <- format(as.Date("2020-01-01") + panel$data$time, "%d/%m/%Y")
  expect_equal(forecast(pooled(y ~ lag(y), data))$time[1], "2020-01-27")
  data$time <- calendars[[1]][panel$data$time]
  expect_equal(coef(pooled(model, data, freq = "month")), coef(reference))
})

test_that("a covariate may also be part of the response", {
  data <- transform(panel$data, b = exp(x), a = exp(x + y))
  levels <- c(0.31, 0.77)
  ratio <- tgnq(log(a / b) ~ lag(log(a / b)) + net(W) + log(b), data, 1, 1, tau = levels)
  plain <- tgnq(y ~ lag(y) + net(W) + x, data, 1, 1, tau = levels)
  future <- data.frame(x = 1:3, b = exp(1:3))
  expect_equal(forecast(ratio, 3, future), forecast(plain, 3, future))
  expect_error(forecast(ratio, 2), "future values of 'b'")
  expect_error(forecast(pooled(log(a) ~ lag(a), data), 2), "at step 2")
})

test_that("SPSS's missing codes are missing, and 64-bit integers are numbers", {
  skip_if_not_installed("haven")
  skip_if_not_installed("bit64")
  coded <- blank <- panel$data
  blank$x[c(30, 50)] <- blank$y[70] <- NA
  coded$x <- haven::labelled_spss(replace(coded$x, c(30, 50), 98:99), na_range = c(90, Inf))
  coded$y <- haven::labelled_spss(replace(coded$y, 70, -9), c(refused = -9), na_values = -9)
  coded$count <- bit64::as.integer64(blank$count <- 1:300 %% 7)
  formula <- y ~ lag(y) + net(W) + x + log(abs(x)) + count
  fit <- pooled(formula, coded)
  expect_equal(coef(fit), coef(pooled(formula, blank)))
  expect_equal(predict(fit, coded), predict(fit, blank))
})

test_that("nb, listw and GNARnet are networks", {
  skip_if_not_installed("spdep")
  with_network <- function(W) {
    suppressWarnings(coef(pooled(model, panel$data, networks = list(W = W))))
  }
  weighted <- W * (1:12)[col(W)]
  weighted[5, ] <- 0
  listw <- suppressWarnings(spdep::mat2listw(weighted[12:1, 12:1]))
  expect_equal(with_network(listw), with_network(weighted))
  expect_equal(with_network(listw$neighbours), with_network(weighted > 0))
  unnamed <- spdep::mat2listw(unname(W))$neighbours
  expect_equal(with_network(unnamed), coef(reference))
  expect_error(with_network(structure(unnamed, region.id = letters[1:12])), "Only in the network")

  lists <- apply(weighted, 1, function(row) which(row > 0))
  gnar <- structure(list(edges = lists, dist = lapply(lists, function(j) 1 / j)), class = "GNARnet")
  expect_equal(with_network(gnar), with_network(weighted))
})

test_that("GNAR's wind speeds fit in one call", {
  path <- file.path(Sys.getenv("TGNQ_DATA_DIR"), "vswind.rda")
  # Where the file is absent, a small panel in the same classes stands in for it.
  vswindts <- ts(wide("y"))
  vswindnet <- structure(list(edges = as.list(c(2:12, 1)), dist = as.list(1:12)), class = "GNARnet")
  if (file.exists(path)) load(path)
  expect_silent(fit <- pooled(wind ~ lag(wind) + net(vswindnet), vswindts))
  expect_equal(nobs(fit), length(vswindts) - ncol(vswindts))
  expect_equal(as.character(memberships(fit)$node), colnames(vswindts))
})

skip_without_python()

test_that("effects by label and slopes by node are those of rq with dummies", {
  panel <- toy()
  W <- panel$W
  data <- by_hand(panel)
  data$m0 <- ave(data$y, data$time)
  data$m1 <- ave(data$y1, data$time)
  data$cell <- paste(data$city, data$time)
  loss_of <- function(formula) {
    design <- model.matrix(formula, data)
    design <- design[, with(qr(design), pivot[seq_len(rank)])]
    found <- suppressWarnings(quantreg::rq.fit(design, data[rownames(design), "y"], 0.43))$residuals
    mean(found * (0.43 - (found < 0)))
  }
  both <- pooled(y ~ net(W) + x + fe(node, slopes = lag(common(y), 0:1)) + fe(city:time), data)
  expect_equal(both$loss, loss_of(y ~ net + x + node * (m0 + m1) + cell), tolerance = 1e-6)
  expect_equal(dim(both$time_effects), c(12, 24, 1))
  expect_equal(dimnames(both$node_slopes)[[2]], c("lag(common(y), 0)", "lag(common(y), 1)"))
  expect_equal(predict(both, data), predict(both))
  trends <- pooled(y ~ net(W) + fe(node, slopes = list(time, log(abs(x)))), data)
  expect_equal(trends$loss, loss_of(y ~ net + node * (time + log(abs(x)))), tolerance = 1e-6)
  expect_error(pooled(y ~ x + fe(node, time), data), "two ways", class = "tgnq_error")
})

test_that("labels work in common() and net(), in forecasts too", {
  data <- toy()$data
  names(data)[names(data) == "city"] <- "home.city"
  formula <- y ~ lag(y) + lag(common(x, by = home.city)) + net(within = home.city) + net(lag = 2)
  fit <- tgnq(formula, data, G = 1, H = 1, tau = c(0.31, 0.77))
  python <- "y ~ lag(y) + lag(common(x, by=city)) + net(within=city) + net(lag=2)"
  expect_equal(
    forecast(fit, 2, data.frame(x = 1))$quantile,
    by_python(python, toy()$data, "res.forecast(2, {'x': 1}).to_series()")
  )
  expect_true(is.na(test_network(pooled(y ~ net(), data))$p.value))
  expect_match(deparse1(forecast_formula("y", "net()", periods = 10)), "net()", fixed = TRUE)
})

test_that("strata are a column or labels by node", {
  panel <- toy()
  fit <- pooled(y ~ lag(y) + net(W), panel)
  cities <- with(panel$data[12:1, ], setNames(city, node))
  tests <- lapply(list("city", cities, NULL), function(s) test_network(fit, 5, strata = s))
  expect_equal(tests[[1]]$placebo_losses, tests[[2]]$placebo_losses)
  expect_false(identical(tests[[1]]$placebo_losses, tests[[3]]$placebo_losses))
  expect_true(all(c("loadings", "local_shocks") %in% diagnose(fit, 0.2, 4)$table$check))
})

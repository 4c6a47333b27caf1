skip_without_python()
panel <- toy()
hand <- by_hand(panel)

test_that("terms have R's meaning and R's names", {
  power <- 2
  model <- y ~ net(W) + city:lag(y) + lag(y) + factor(city) + poly(x, 2) + I(time^power)
  fit <- pooled(model, panel)
  expect_same_as_rq(fit, y ~ net + y1 * city + poly(x, 2) + I(time^2), hand)
  expect_equal(
    tidy(fit)$term,
    c(
      "net(W)", "(Intercept)", "lag(y)", "factor(city)b", "factor(city)c", "poly(x, 2)1",
      "poly(x, 2)2", "I(time^power)", "cityb:lag(y)", "cityc:lag(y)"
    )
  )
})

test_that("lags nest, and apply to covariates, factors and a transformed response", {
  nested <- pooled(y ~ lag(lag(y)) + lag(x) + lag(x > 0), panel)
  expect_same_as_rq(nested, y ~ y2 + x1 + (x1 > 0), hand)
  expect_equal(fitted(pooled(y ~ lag(y, k = 2) + lag(x) + lag(x > 0), panel)), fitted(nested))
  expect_same_as_rq(pooled(y ~ poly(lag(y), 2), panel), y ~ y1 + I(y1^2), hand)
  panel$data$z <- exp(panel$data$y)
  expect_same_as_rq(pooled(log(z) ~ 0 + lag(log(z)) + net(W), panel), y ~ 0 + y1 + net, hand)
})

test_that("a lag never crosses a gap, whatever the order of the rows", {
  data <- panel$data[panel$data$time != 10, ]
  fit <- pooled(y ~ lag(y) + lag(x), data[rev(seq_len(nrow(data))), ])
  expect_same_as_rq(fit, y ~ y1 + x1, hand[rev(which(!hand$time %in% 10:11)), ])
  expect_equal(nobs(fit), 12 * 22)
})

test_that("a level that occurs only in dropped rows is not coded", {
  fit <- pooled(y ~ net(W) + factor(pmin(time, 3)), panel)
  expect_equal(tidy(fit)$term[-(1:2)], "factor(pmin(time, 3))3")
  expect_equal(predict(fit, panel), predict(fit))
})

test_that("contrasts, a dot, odd names and text formulas work", {
  fit <- pooled(y ~ city, panel, contrasts = list(city = "contr.sum"))
  expect_equal(tidy(fit)$term, c("(Intercept)", "city1", "city2"))
  panel$data$city <- ordered(panel$data$city)
  names(panel$data)[3] <- "50% 用户"
  skip_if_not(l10n_info()[["UTF-8"]])
  fit <- pooled("y ~ .", panel)
  expect_equal(tidy(fit)$term, c("(Intercept)", "`50% 用户`", "city.L", "city.Q"))
  expect_equal(predict(fit, panel), predict(fit))
})

test_that("fe(node) equals a dummy for each node", {
  fit <- pooled(y ~ lag(y) + net(W) + x + fe(node), panel)
  expect_same_as_rq(fit, y ~ y1 + net + x + node, hand)
  expect_equal(rownames(fit$fixed_effects), rownames(panel$W))
  expect_error(pooled(y ~ city + fe(node), panel), "cityb", class = "tgnq_error")
})

test_that("predictions keep what the fit learnt and borrowed", {
  power <- 2
  twice <- function(x) 2 * x
  fit <- pooled(y ~ net(W) + splines::ns(x, 2) + lag(scale(x)) + twice(time^power) + city, panel)
  power <- twice <- NULL
  late <- panel$data$time > 20
  expect_equal(predict(fit, panel$data[late, ])[-(1:12)], predict(fit)[late][-(1:12)])
})

test_that("new data that do not fit the model are refused", {
  fit <- pooled(y ~ net(W) + x + city, panel)
  expect_error(predict(fit, transform(panel$data, city = "z")), "not seen: 'z'")
  expect_error(predict(fit, transform(panel$data, node = sub("u01", "new", node))), "'new'")
  expect_error(predict(fit, transform(panel$data, x = as.character(x))), "'x' was fitted")
  expect_error(predict(fit, panel$data[-3]), "no column 'x'")
})

test_that("faulty formulas say what is wrong", {
  faults <- list(
    "both sides" = y ~ y + net(W),
    "both sides" = y ~ I(y^2),
    "Did you mean 'city'" = y ~ citty,
    "terms of their own" = y ~ net(W):x,
    "Write lag" = y ~ stats::lag(y),
    "whole number" = y ~ lag(y, -1),
    "only the node" = y ~ x + fe(city),
    "offset.*as a regressor" = y ~ offset(x),
    "offset" = y ~ stats::offset(x),
    "one numeric" = city ~ x,
    "no regressors" = y ~ 0,
    "needs a response" = ~x
  )
  for (i in seq_along(faults)) {
    expect_error(pooled(faults[[i]], panel), names(faults)[i], class = "tgnq_formula_error")
  }
  expect_error(pooled(y ~ x + I(2 * x), panel), "I(2 * x)", fixed = TRUE, class = "tgnq_error")
  expect_error(pooled(y ~ log(time - 1), panel), "infinite at node 'u01', time 1")
})

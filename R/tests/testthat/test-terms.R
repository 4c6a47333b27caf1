skip_without_python()
panel <- toy()
W <- panel$W
V <- t(W)
data <- panel$data
levels <- c(0.31, 0.77)

# Variables by hand. The toy's rows run over the 12 nodes within each time.
back <- function(v, k = 1) c(rep(NA, 12 * k), head(v, -12 * k))
followed <- function(A, v) c((A / rowSums(A)) %*% matrix(v, 12))
in_node <- function(v, f) ave(v, data$node, FUN = f)
trailing <- function(v, n) in_node(v, function(s) stats::filter(s, rep(1 / n, n), sides = 1))
fading <- function(v, halflife) {
  until <- function(t, s) weighted.mean(s[1:t], 0.5^((t - 1:t) / halflife), na.rm = TRUE)
  in_node(v, function(s) sapply(seq_along(s), until, s))
}

test_that("fe(time) equals a dummy for each period, alone or with fe(node)", {
  fit <- pooled(y ~ lag(y) + net(W) + x + fe(time), data)
  expect_same_as_rq(fit, y ~ back(y) + followed(W, back(y)) + x + factor(time), data)
  slopes <- coef(fit)[c("g1:lag(y)", "g1:net(W)[1]", "g1:x")]
  rest <- fitted(fit) - (with(data, cbind(back(y), followed(W, back(y)), x)) %*% slopes)[-(1:12)]
  expect_equal(fit$time_effects[, 1], setNames(rest[12 * 1:24], 2:25))
  expect_equal(predict(fit, data), predict(fit))
  expect_error(forecast(fit, 1, data.frame(x = 1)), "lag(common(y))", fixed = TRUE)

  names(data)[1:2] <- c("firm", "year")
  both <- pooled(y ~ x + fe(year) + fe(firm), data, node = "firm", time = "year")
  expected <- suppressWarnings(quantreg::rq(y ~ x + factor(year) + firm, 0.43, data))
  expect_equal(both$loss, expected$rho / 300)
})

test_that("several network terms share the memberships", {
  second <- (W %*% W > 0) * (W == 0) * (1 - diag(12))
  rows <- setNames(rep(1:2, 6), rownames(W))
  columns <- setNames(rep(1:2, each = 6), rownames(W))
  model <- y ~ net(W, lag = 1:2) + net(V, of = exp(x)) + net(W, stage = 2) + x
  fit <- tgnq(model, data, row_groups = rows, col_groups = columns, tau = 0.43)
  split <- function(A, v) sapply(1:2, function(h) followed(A, v * (columns == h)))
  data$X <- with(data, cbind(
    split(W, back(y)), split(W, back(y, 2)), split(V, back(exp(x))), split(second, back(y)), 1, x
  ))
  expected <- sapply(1:2, function(g) coef(quantreg::rq(y ~ 0 + X, 0.43, data[rows == g, ])))
  expect_equal(unname(coef(fit)), c(expected), tolerance = 1e-6)
  terms <- c("net(W, lag = 1)", "net(W, lag = 2)", "net(V, of = exp(x))", "net(W, stage = 2)")
  expect_equal(unique(tidy(fit)$term)[1:4], terms)
  expect_equal(c(fit$theta), c(t(expected[1:2, ])), tolerance = 1e-6)
  expect_equal(c(fit$network_effects[[terms[3]]]), c(t(expected[5:6, ])), tolerance = 1e-6)
  expect_equal(wald_test(fit, "g2:net(W, lag = 2)[1]")$p.value, tidy(fit)$p.value[13])
  expect_equal(predict(fit, data), predict(fit))
  second_lag <- W / rowSums(W) * unname(fit$network_effects[[2]][rows, columns, 1])
  expect_equal(as.matrix(transition_matrix(fit, 0.43, lag = 2)), second_lag)
  additive <- update(fit, . ~ net(W, lag = 1:2, stage = 1:2), structure = "additive")
  expect_output(print(summary(additive)), "net(W, lag = 2, stage = 1) beta[2]", fixed = TRUE)
  withr::local_pdf(NULL)
  expect_silent(plot(fit))
  expect_silent(plot(fit, terms = terms[2]))
})

test_that("a network that changes is an edge list, an array or a list", {
  data$time <- as.Date("2020-01-01") + data$time - 1
  dates <- c("2020-01-01", "2020-01-11")
  listed <- function(A, date) {
    at <- which(A > 0, arr.ind = TRUE)
    data.frame(from = rownames(A)[at[, 1]], to = rownames(A)[at[, 2]], day = as.Date(date))
  }
  stack <- array(c(W, V), c(12, 12, 2), list(from = rownames(W), to = rownames(W), day = dates))
  forms <- list(
    rbind(listed(V, dates[2]), listed(W, dates[1])), stack, aperm(stack, c(3, 1, 2)),
    setNames(list(W, Matrix::Matrix(V, sparse = TRUE)), dates)
  )
  data$net <- back(with(data, ifelse(time < dates[2], followed(W, y), followed(V, y))))
  for (A in forms) expect_same_as_rq(pooled(y ~ net(A, time = "day"), data), y ~ net, data)
  data$near <- with(data, ifelse(time < dates[2], followed(W, x), followed(V, x)))
  fit <- pooled(y ~ slag(x, A, time = "day") + lag(slag(y, A, time = "day")), data)
  expect_same_as_rq(fit, y ~ near + net, data)
  expect_equal(tail(predict(fit, tail(data, 24)), 12), tail(predict(fit), 12))
  expect_error(pooled(y ~ net(A), data), "needs time =")
  expect_error(pooled(y ~ net(W, time = "day"), data), "named by their dates")
})

test_that("the operators give what is worked out by hand, in any order of the rows", {
  pairs <- list(
    c(y ~ lag(y, 1:3) + lag(x, 0:1), y ~ back(y) + back(y, 2) + back(y, 3) + x + back(x)),
    c(diff(y) ~ lag(y) + diff(x), I(y - back(y)) ~ back(y) + I(x - back(x))),
    c(y ~ rolling(x, 3) + ewm(x, halflife = 2), y ~ trailing(x, 3) + fading(x, 2)),
    c(y ~ common(y) + slag(x, t(W)), y ~ ave(y, time) + followed(V, x)),
    c(y ~ lag(ewm(abs(diff(y)), 3)), y ~ back(fading(abs(y - back(y)), 3))),
    c(y ~ poly(slag(x, W), 2) + abs(lag(y, 1:2)):city, y ~ poly(followed(W, x), 2) +
      (abs(back(y)) + abs(back(y, 2))):city)
  )
  shuffled <- data[withr::with_seed(1, sample(300)), ]
  for (pair in pairs) {
    fit <- pooled(pair[[1]], shuffled)
    expected <- fitted(suppressWarnings(quantreg::rq(pair[[2]], 0.43, data)))
    expect_equal(nobs(fit), length(expected))
    expect_equal(predict(fit, data)[names(expected)], expected, tolerance = 1e-6)
  }
})

test_that("operators treat gaps and missing cells as Python's formulas do", {
  holed <- data[data$time != 9, ][-c(40, 41, 77, 150), ]
  holed$x[c(100, 200)] <- holed$y[c(60, 220)] <- NA
  text <- paste(
    "y ~ net(W, of = x) + lag(ewm(x, 2)) + rolling(x, 2) + lag(common(x)) + lag(slag(y, W)) +",
    "ewm(lag(abs(x)), 1) + diff(x, lag = 2)"
  )
  expected <- by_python(text, holed, "pd.Series([res.loss, res.nobs])")
  fit <- tgnq(text, holed, 1, 1, tau = levels)
  expect_equal(c(fit$loss, nobs(fit)), expected)
})

test_that("R's functions mean the same where Python evaluates them", {
  model <- y ~ I(-lag(y)^2 / 2 + x) + pmax(lag(y), -0.5) + ifelse(lag(y) < x, lag(y), 1) +
    I(lag(y) > 0) * city + log1p(abs(lag(y))):x + I(lag(y) * (city == "a"))
  fit <- pooled(model, data)
  expect_equal(sum(!is.na(fit$design$program$codes)), 6)
  expect_equal(predict(fit, data), predict(fit))
  lag <- back
  expect_same_as_rq(fit, model, data)
  expect_same_as_rq(pooled(y ~ 0 + I(lag(y) > 0), data), y ~ 0 + I(lag(y) > 0), data)
})

test_that("forecasts follow the paths through every operator, as Python's own do", {
  terms <- c(
    "lag(y, 1:2)", "net(W, lag = 2)", "net(V, of = x)", "net(V, of = abs(y))", "diff(x)",
    "lag(ewm(abs(diff(y)), 3))", "lag(common(y))", "rolling(x, 3)", "lag(slag(y * x, W))",
    "ewm(x, 2)"
  )
  fit <- tgnq(reformulate(terms, "y"), data, 1, 1, tau = levels)
  expected <- by_python(
    deparse1(formula(fit)), data, "res.forecast(4, {'x': [0, 1, -1, 2]}, paths=50).to_series()"
  )
  ahead <- forecast(fit, 4, data.frame(x = c(0, 1, -1, 2)), paths = 50)
  expect_equal(ahead$quantile, expected, tolerance = 1e-6)
})

test_that("a forecast asks for just the future that it needs, and no more than R can know", {
  sent <- tgnq(y ~ net(W, of = x), data, 1, 1, tau = levels)
  expect_equal(forecast(sent)$quantile, forecast(sent, 1, data.frame(x = 9))$quantile)
  expect_error(forecast(sent, 2), "Step 2 .* 'x'")
  short <- tgnq(y ~ lag(x), transform(data, x = replace(x, 300, NA)), 1, tau = levels)
  expect_warning(forecast(short), "for 'u12'")
  curved <- tgnq(y ~ poly(lag(ewm(y, 2), 2), 2), data, 1, tau = levels)
  expect_equal(nrow(forecast(curved, 2)), 48)
  expect_error(forecast(curved, 3), "at step 3")
  expect_error(forecast(pooled(y ~ common(y), data)), "common", class = "tgnq_error")
})

test_that("weights and subset are those of rq()", {
  data$size <- 1 + (1:300 %% 7)
  hand <- by_hand(list(data = data, W = W))
  fit <- tgnq(y ~ lag(y) + net(W), data, 1, 1, tau = 0.43, weights = size, subset = time %% 4 > 0)
  theirs <- quantreg::rq(y ~ net + y1, 0.43, hand, weights = size, subset = time %% 4 > 0)
  expected <- coef(suppressWarnings(summary(theirs, se = "nid")))[c(2, 1, 3), 1:2]
  expect_equal(unname(coef(summary(fit))[[1]][, 1:2]), unname(expected), tolerance = 1e-3)
  expect_equal(names(residuals(fit)), names(residuals(theirs)))
  expect_equal(weights(fit), weights(theirs))
  errors <- residuals(fit)
  expect_equal(weighted.mean(errors * (0.43 - (errors < 0)), weights(fit)), fit$loss)

  scores <- score(fit)
  totals <- tapply(weights(fit), data[names(errors), "time"], sum)
  expect_equal(weighted.mean(scores$loss, totals), fit$loss)

  rows <- which(data$time %% 4 > 0)
  for (size in list("size", data$size)) {
    given <- size
    expect_equal(coef(pooled(formula(fit), data, weights = given, subset = rows)), coef(fit))
  }
  last <- 20
  early <- update(fit, subset = time <= last, weights = NULL)
  expect_equal(coef(early), coef(pooled(formula(fit), data[data$time <= 20, ])))
  rm(last)
  expect_equal(coef(update(early, seed = 1)), coef(early))
  expect_equal(nobs(tgnq_select(y ~ lag(y), data, G = 1, subset = time > 20)$best), 60)
  expect_error(pooled(y ~ x, data, weights = -size), "negative", class = "tgnq_error")
  expect_error(pooled(y ~ x, data, weights = 1:3), "each of the 300 rows")
  expect_error(pooled(y ~ x, data, subset = TRUE), "each of the 300 rows")
})

test_that("your own functions and columns keep their names", {
  common <- function(v) v^2
  data$rolling <- data$x
  expect_same_as_rq(pooled(y ~ common(x) + rolling, data), y ~ I(x^2) + x, data)
})

test_that("faulty terms say what is wrong", {
  faults <- list(
    "both sides" = y ~ diff(y),
    "both sides" = y ~ slag(y, W),
    "both sides" = y ~ lag(y, 0:1),
    "both sides" = y ~ poly(ewm(y, 2), 2),
    "limit" = y ~ lag(y, 1:100000),
    "limit" = y ~ splines::bs(x, df = 1e6),
    "Write net" = y ~ net(W, lags = 2),
    "one numeric" = y ~ net(W, of = city),
    "one number" = y ~ diff(city),
    "rolling" = y ~ rolling(x, 0),
    "Cannot find the network 'U'" = y ~ slag(x, U),
    "collinear" = y ~ net(W) + net(2 * W)
  )
  for (i in seq_along(faults)) {
    expect_error(pooled(faults[[i]], data), names(faults)[i], class = "tgnq_error")
  }
})

test_that("a forecast follows the paths through ifelse()", {
  chosen <- tgnq(y ~ ifelse(lag(y) > 0, lag(y), 0), data, 1, tau = levels)
  expect_equal(forecast(chosen, 3), forecast(update(chosen, . ~ pmax(lag(y), 0)), 3))
})

test_that("spillovers name the terms that they leave out, whatever the response is called", {
  renamed <- transform(data, wind = y, y = x)
  fit <- pooled(wind ~ lag(y) + net(W) + net(V, of = abs(wind)), renamed)
  expect_warning(spillovers(fit), "leaves out 'net(V, of = abs(wind))'.", fixed = TRUE)
})

test_that("a constant that R works out, or is given, may stand in a term", {
  fit <- pooled(y ~ I(lag(y) - mean(x)) + scale(x, 1, 2), data)
  expect_same_as_rq(fit, y ~ back(y) + x, data)
  expect_equal(predict(fit, data), predict(fit))
})

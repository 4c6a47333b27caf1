skip_without_python()
sim <- two_way()$sim
fit <- two_way()$fit
panel <- toy()

test_that("coef, vcov, confint, summary and tidy agree", {
  table <- tidy(fit, conf.level = 0.9)
  errors <- unname(sqrt(diag(vcov(fit))))
  expect_equal(c(coef(fit)), table$estimate)
  expect_equal(errors, table$std.error)
  expect_equal(unname(confint(fit, level = 0.9)[, "95 %"]), c(coef(fit)) + qnorm(0.95) * errors)
  shown <- summary(fit)$coefficients[["tau= 0.7"]]
  expect_equal(shown[, "Std. Error"], sqrt(diag(vcov(fit, tau = 0.7))))
  expect_equal(rownames(confint(fit, "x1", tau = 0.5)), c("g1:x1", "g2:x1"))
  expect_error(coef(fit, tau = 0.2), "fitted levels")
  expect_error(confint(fit, "x9"), "no coefficient")
  expect_output(print(fit), "g2:net(W)[1]", fixed = TRUE)
})

test_that("standard errors are those of summary.rq", {
  skip_if_not_installed("quantreg")
  ours <- pooled(y ~ lag(y) + x, panel)
  theirs <- quantreg::rq(y ~ y1 + x, 0.43, by_hand(panel))
  for (se in c("nid", "ker")) {
    expected <- suppressWarnings(summary(theirs, se = se, covariance = TRUE))$cov
    expect_equal(unname(vcov(with_cov(ours, se))), expected, tolerance = 1e-3)
  }
})

test_that("residuals, scores and augment reproduce the loss", {
  errors <- residuals(fit)
  expect_equal(dim(errors), c(nobs(fit), 5))
  expect_equal(mean(t(errors) * (fit$tau - (t(errors) < 0))), fit$loss)
  expect_equal(mean(score(fit)$loss), fit$loss)
  long <- augment(fit, newdata = sim$data[rev(seq_len(nrow(sim$data))), ])
  expect_equal(mean(long$.resid * (long$.tau - (long$.resid < 0)), na.rm = TRUE), fit$loss)
  expect_equal(long$.row_group, memberships(fit)$row_group[long$node])
  expect_equal(describe_groups(fit, "row")$nodes, tabulate(memberships(fit)$row_group))
  skip_if_not_installed("broom")
  expect_equal(broom::glance(fit)$loss, fit$loss)
})

test_that("crossed quantiles are counted and can be sorted", {
  wild <- transform(sim$data, x1 = -5 * x1)
  quantiles <- na.omit(predict(fit, wild))
  expect_gt(crossings(fit, wild), 0)
  expect_equal(crossings(fit, wild), sum(apply(quantiles, 1, is.unsorted)))
  expect_equal(c(na.omit(predict(fit, wild, rearrange = TRUE))), c(t(apply(quantiles, 1, sort))))
})

test_that("Wald tests follow from the coefficients and their covariance", {
  gap <- coef(fit)["g1:x1", ] - coef(fit)["g2:x1", ]
  names <- rownames(coef(fit))
  contrast <- diag(5) %x% t((names == "g1:x1") - (names == "g2:x1"))
  expected <- c(gap %*% solve(contrast %*% vcov(fit) %*% t(contrast), gap))
  expect_equal(wald_test(fit, "g1:x1 = g2:x1")$statistic[[1]], expected)
  expect_equal(test_equal_rows(fit, "x1")$p.value, pchisq(expected, 5, lower.tail = FALSE))
  tests <- list(test_equal_columns(fit), test_equal_quantiles(fit, "x1"), test_additivity(fit, 0.5))
  expect_equal(sapply(tests, function(test) test$parameter[["df"]]), c(10, 8, 1))
  plain <- pooled(y ~ x, panel)
  expect_equal(wald_test(plain, "(Intercept) = 0")$p.value, tidy(plain)$p.value[1])
})

test_that("spillovers and impulse responses come from the transition matrix", {
  transition <- as.matrix(transition_matrix(fit, 0.5))
  groups <- memberships(fit)
  weights <- as.matrix(sim$W) / Matrix::rowSums(sim$W)
  network <- weights * unname(fit$theta[groups$row_group, groups$col_group, 3])
  own <- coef(fit, 0.5)[paste0("g", groups$row_group, ":lag(y)")]
  expect_equal(transition, network + diag(own))
  expect_equal(subset(spillovers(fit)$nodes, tau == 0.5)$sent, unname(colSums(network)))
  response <- subset(impulse_response(fit, c("7" = 2), 2, tau = 0.5), step == 2)$response
  expect_equal(response, c(transition %*% transition[, 7]) * 2)
  expect_equal(spectral_radius(fit)[[3]], max(Mod(eigen(transition)$values)))
})

test_that("the first step of a forecast is the prediction for the next period", {
  past <- list(data = subset(panel$data, time < 24), W = panel$W)
  future <- subset(panel$data, time >= 24, c(node, time, x))[24:1, ]
  model <- y ~ lag(y) * city + lag(y, 2) + net(W) + poly(x, 2) + lag(x) + time
  early <- tgnq(model, past, G = 1, H = 1)
  ahead <- forecast(early, 2, future, paths = 200)
  expected <- predict(early, panel, rearrange = TRUE)[panel$data$time == 24, ]
  expect_equal(ahead$quantile[ahead$time == 24], c(expected))
  expect_true(all(is.finite(ahead$quantile)))
  expect_error(forecast(early, 2), "future values of 'x'")
  expect_error(forecast(early, 2, future[-1, ]), "unknown at step 2 for 'u12'")
  expect_error(forecast(early, 2, rbind(future, future)), "more than one row")
  expect_error(forecast(pooled(y ~ poly(lag(y), 2), panel), 2), "plain lags")
})

test_that("update() changes the formula and the options, and sees changed data", {
  data <- panel$data
  first <- tgnq(y ~ lag(y), data, G = 1, tau = 0.43)
  data$z <- data$x
  expect_equal(fitted(update(first, . ~ . + z)), fitted(pooled(y ~ lag(y) + x, data)))
  expect_equal(update(first, G = 2, tau = NULL)[c("G", "tau")], list(G = 2, tau = 1:5 / 5 - 0.1))
  expect_equal(update(with_cov(first, "cluster"))$cov_type, "cluster")
})

test_that("plots draw, and leave the device's settings alone", {
  withr::local_pdf(NULL)
  expect_silent(plot(fit))
  expect_silent(plot(fit, terms = "x1"))
  expect_silent(plot(pooled(y ~ x, panel)))
  expect_equal(par("mfrow"), c(1, 1))
  expect_error(plot(fit, terms = "x3"), "no term")
})

test_that("groups that were given by name are named in the plots, however many", {
  rows <- setNames(rep(c("west", "east", "north", "south"), 3), rownames(panel$W))
  named <- tgnq(y ~ lag(y) + net(W), panel, row_groups = rows, col_groups = "city", tau = 0.5)
  for (draw in list(plot, plot_groups, function(fit) plot(fit, "coefficients"))) {
    file <- withr::local_tempfile()
    withr::with_pdf(file, draw(named), width = 5, height = 4, compress = FALSE, useKerning = FALSE)
    key <- paste0("(", memberships(named)$row_group[1], ": west")
    expect_true(any(grepl(key, readLines(file, warn = FALSE), fixed = TRUE, useBytes = TRUE)))
  }
})

test_that("every class answers the usual generics, or says what to use", {
  withr::local_pdf(NULL)
  grid <- tgnq_select(y ~ x, panel, G = 1, tau = 0.43, criterion = "cv")
  backtest <- tgnq_backtest(y ~ x, panel, G = 1, tau = 0.43)
  results <- list(
    grid$best, grid, combined(grid), backtest, compare_backtests(a = backtest, b = backtest),
    test_network(pooled(y ~ net(W), panel), 19)
  )
  generics <- c(
    summary, plot, coef, vcov, confint, fitted, residuals, predict, nobs, formula, terms,
    model.frame, model.matrix, AIC, deviance, df.residual, sigma, tidy, glance, augment,
    as.data.frame
  )
  for (result in results) {
    for (generic in generics) {
      answer <- tryCatch(generic(result), tgnq_option_error = conditionMessage)
      expect_true(length(answer) && !inherits(answer, "summaryDefault"))
    }
  }
  expect_error(coef(grid), "grid$best", fixed = TRUE)
  expect_equal(nobs(results[[3]]), 300)
})

skip_without_python()
fit <- two_way()$fit
panel <- toy()

test_that("every method that reports errors takes another covariance", {
  clustered <- with_cov(fit, "cluster")
  expect_gt(max(abs(tidy(clustered)$std.error - tidy(fit)$std.error)), 1e-3)
  expect_equal(tidy(fit, se = "cluster"), tidy(clustered))
  expect_equal(tidy(fit, se.type = "cluster"), tidy(clustered))
  expect_equal(tidy(fit, vcov = vcov(clustered)[50:1, 50:1]), tidy(clustered))
  expect_equal(vcov(fit, cov_type = "cluster"), vcov(clustered))
  expect_equal(confint(fit, se = "cluster"), confint(clustered))
  expect_equal(coef(summary(fit, se.type = "cluster")), coef(summary(clustered)))
  expect_equal(glance(fit, se = "cluster")$cov_type, "cluster")
  lagged <- with_cov(fit, "driscoll-kraay", lags = 9)
  expect_equal(
    vcov(lagged, density = "iid"), vcov(fit, se = "driscoll-kraay", lags = 9, density = "iid")
  )
  expect_error(summary(fit, se = "iid", cov_type = "nid"), "only one")
})

test_that("no method lets an argument vanish", {
  grid <- tgnq_select(y ~ lag(y) + net(W), panel, G = 1, H = 1, tau = c(0.31, 0.77))
  fit <- grid$best
  withr::local_pdf(NULL)
  methods <- list(
    coef, vcov, confint, nobs, formula, terms, model.frame, weights, predict, fitted, residuals,
    summary, tidy, glance, augment, forecast, plot, update, anova, averaged, tgnq_table
  )
  for (method in methods) expect_error(method(fit, bogus = 1), "bogus", class = "tgnq_error")
  for (method in list(tidy, summary)) expect_error(method(grid, bogus = 1), "bogus")
  expect_error(predict(fit, new_data = panel), "Did you mean 'newdata'")
  expect_error(coef(fit, 0.5, 2), "without a name")
  expect_error(plot(fit, "network", terms = "lag(y)"), "no term")
})

test_that("tau and taus are one argument", {
  first <- tgnq(y ~ x, panel, G = 1, taus = 0.3)
  expect_equal(update(first, tau = 0.7)$tau, 0.7)
  expect_equal(update(update(first, tau = 0.7), taus = 0.2)$tau, 0.2)
  expect_equal(update(first, . ~ . + lag(y))$tau, 0.3)
  expect_error(tgnq(y ~ x, panel, G = 1, tau = 0.2, taus = 0.3), "not both")
  expect_error(forecast(first, 1, data.frame(x = 1), tau = 0.2, taus = 0.3), "twice")
  lagged <- with_cov(first, "driscoll-kraay", lags = 2)
  expect_equal(vcov(update(lagged, cov_type = "nid")), vcov(first))
})

test_that("rows come in the order asked for", {
  wanted <- c("g2:x1", "g1:lag(y)", "g2:x1")
  expect_equal(confint(fit, wanted, tau = 0.5), confint(fit, tau = 0.5)[wanted, ])
  expect_equal(confint(fit, c(4, 1), tau = 0.5), confint(fit, tau = 0.5)[c(4, 1), ])
  expect_equal(unname(rowMeans(confint(fit, wanted))), c(coef(fit)[wanted, ]))
  full <- rownames(vcov(fit))[c(42, 3)]
  expect_equal(confint(fit, full), confint(fit)[full, ])
  expect_equal(tidy(fit, tau = c(0.9, 0.1))$estimate, c(coef(fit)[, c(5, 1)]))
  expect_error(confint(fit, 99), "no coefficient")
})

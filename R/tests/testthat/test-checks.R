skip_without_python()
withr::local_pdf(NULL)
panel <- toy()
W <- panel$W
V <- t(W)
data <- panel$data
levels <- c(0.31, 0.77)
dated <- transform(data, time = as.Date("2020-01-01") + 7 * time)
fit <- tgnq(y ~ lag(y) + net(W), dated, 1, 1, tau = levels)

test_that("test_network() shuffles what Python's own formula would", {
  text <- "y ~ net(W) + abs(slag(x, V))"
  both <- tgnq(text, data, 1, 1, tau = levels)
  test <- test_network(both, 5, network = "V", early_stop = FALSE)
  losses <- "pd.Series(res.test_network(5, network='V', early_stop=False).placebo_losses)"
  expect_equal(test$placebo_losses, by_python(text, data, losses), tolerance = 1e-6)
  expect_equal(tidy(test)$p.value, (1 + sum(test$placebo_losses <= test$loss)) / 6)
  expect_output(print(test), "panel and V.*fewer than 19")
  expect_identical(plot(test), test)
  expect_error(test_network(both, n_job = 1), "n_jobs", class = "tgnq_option_error")
})

test_that("a network that R's own functions hide is refused, not left unshuffled", {
  hidden <- pooled(y ~ net(W) + sin(slag(x, V)), data)
  expect_error(test_network(hidden), "inside 'sin(slag(x, V))'", fixed = TRUE)
  expect_error(diagnose(hidden), "cannot be shuffled")
  expect_equal(test_network(hidden, 2, network = "W")$networks, "W")
})

test_that("test_groups() finds real groups, and dates its halves as the data do", {
  expect_lt(test_groups(two_way()$fit, "row")$p.value, 0.01)
  test <- test_groups(fit)
  expect_gt(test$p.value, 0.05)
  expect_equal(sort(c(test$splits$first, test$splits$last)), unique(dated$time)[c(2, 13, 14, 25)])
  expect_output(print(test), "one column group against 2")
})

test_that("diagnose() flags common shocks, and its report prints and exports", {
  shocked <- transform(data, y = y + 3 * sin(time^2))
  found <- diagnose(pooled(y ~ lag(y) + net(W), shocked), permutations = 19)
  checks <- tidy(found)
  expect_false(checks$passed[checks$check == "common_shocks"])
  expect_equal(checks$p.value[checks$check == "network"], found$network$p.value)
  expect_true(is.na(checks$passed[checks$check == "stability"]))
  expect_output(print(found), "Common shocks.*FAILED.*fe\\(time\\)")
  expect_match(tgnq_table(found, standalone = TRUE), "documentclass.*Common shocks")
  expect_equal(read.csv(text = tgnq_table(found, "csv"))$statistic, checks$statistic)
  expect_error(tgnq_table(found, digits = 2), "takes only")
})

test_that("cross-validation gives Python's losses and prefers the smaller model", {
  grid <- tgnq_select(
    y ~ lag(y) + x, data, 1:2,
    tau = levels, criterion = "cv", folds = 3, effort = "fast"
  )
  chosen <- "res.select(G=[1, 2], criterion='cv', folds=3, effort='fast')"
  expect_equal(grid$table$cv_loss, by_python("y ~ lag(y) + x", data, "res.table.cv_loss", chosen))
  expect_equal(tidy(grid)$selected, c(TRUE, FALSE))
  expect_output(print(grid), "Selected by Cross-validated loss: G = 1")
  expect_identical(plot(grid), grid)
  expect_equal(coef(update(grid$best)), coef(grid$best))
})

test_that("start = takes an earlier fit's groups, and summaries say when groups are estimated", {
  sim <- two_way()$sim
  earlier <- two_way()$fit
  expect_equal(memberships(tgnq(sim$formula, sim, start = earlier)), memberships(earlier))
  expect_error(tgnq(sim$formula, sim, start = 1), "Expected a fit")
  expect_output(print(summary(earlier)), "errors conditional on estimated groups")
  expect_false(summary(fit)$conditional)
})

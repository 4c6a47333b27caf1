skip_without_python()
sim <- two_way()$sim
fit <- two_way()$fit
panel <- toy()

test_that("R and Python give the same estimates and groups", {
  folder <- withr::local_tempdir()
  code <- c(
    "import tgnq",
    "res = tgnq.simulate.panel(N=40, T=80).model().fit(G=2, H=2, effort='fast')",
    "res.tidy().to_csv('tidy.csv'); res.memberships.to_csv('groups.csv')",
    "res.forecast(3, {'x1': 1, 'x2': [0, 1, 2]}).to_series().to_csv('forecast.csv')"
  )
  withr::with_dir(folder, reticulate::py_run_string(paste(code, collapse = "\n"), local = TRUE))
  python <- function(name) read.csv(file.path(folder, name))
  columns <- c("tau", "row_group", "col_group", "term", "estimate", "std.error", "p.value")
  expect_equal(
    unname(as.list(tidy(fit)[columns])),
    unname(as.list(python("tidy.csv")[chartr(".", "_", columns)]))
  )
  expect_equal(memberships(fit)[-1], python("groups.csv")[-1])
  ahead <- forecast(fit, 3, data.frame(x1 = 1, x2 = 0:2))
  expect_equal(ahead$quantile, python("forecast.csv")$quantile)
})

test_that("the simulated truth is recovered", {
  oracle <- tgnq(sim$formula, sim, row_groups = sim$groups, col_groups = sim$groups)
  expect_equal(memberships(oracle), sim$groups)
  expect_gt(cor(tidy(oracle)$estimate, sim$coefficients$value), 0.9)
  expect_lte(update(fit, refine = FALSE)$loss, oracle$loss)
  expect_equal(oracle$theta[2, 1, ], coef(oracle)["g2:net(W)[1]", ])
})

test_that("known groups align by name, and a given network is simulated on", {
  groups <- setNames(rep(c("late", "early"), each = 6), rev(rownames(panel$W)))
  known <- tgnq(y ~ lag(y), panel, row_groups = groups)
  expect_equal(memberships(known)$row_group, rep(1:2, each = 6))
  expect_error(tgnq(y ~ lag(y), panel, row_groups = groups[-1]), "Only in the data: 'u12'")
  drawn <- tgnq_simulate(network = panel$W, T = 5)
  expect_equal(unname(as.matrix(drawn$W)), unname(panel$W))
})

test_that("options reach the estimator", {
  other <- tgnq(
    sim$formula, sim, 2, 2,
    taus = c(0.25, 0.75), structure = "additive", algorithm = "vanilla", effort = "fast",
    init = "laplacian", seed = 7, refine = FALSE, solver = "smoothed", n_jobs = 2,
    cov_type = "driscoll-kraay", cov_options = list(lags = 3), progress = FALSE
  )
  facts <- summary(other)$facts
  expect_equal(facts[c("Seed", "Refinement")], c(Seed = "7", Refinement = "none"))
  expect_match(toString(facts), "kraay.*3.*vanilla, fast.*smoothed", ignore.case = TRUE)
  parts <- tidy(other, component = "factors")$estimate[1:4]
  expect_equal(unname(other$theta[, , "tau= 0.25"]), outer(parts[1:2], parts[3:4], `+`))

  groups <- memberships(tgnq(sim$formula, sim, G = 2, structure = "oneway", effort = "fast"))
  expect_equal(groups$row_group, groups$col_group)
})

test_that("quantreg, asked for from R, runs in another process", {
  skip_if_not_installed("quantreg")
  model <- y ~ lag(y) + net(W)
  before <- withr::with_seed(1, runif(1))
  withr::local_seed(1)
  engine <- pooled(model, panel, solver = "quantreg", solver_options = list(method = "fn"))
  expect_equal(runif(1), before)
  expect_equal(coef(engine), coef(pooled(model, panel)), tolerance = 1e-6)
  expect_output(tgnq_versions(), "quantreg [0-9.]+, through rscript")
  expect_false(reticulate::py_eval("'rpy2' in __import__('sys').modules"))
})

test_that("the jackknife combines the fits to the two halves", {
  model <- y ~ lag(y) + x + fe(node)
  whole <- pooled(model, panel)
  halves <- sapply(list(1:13, 13:25), function(times) {
    coef(pooled(model, panel$data[panel$data$time %in% times, ]))
  })
  expect_equal(coef(jackknife(whole)), 2 * coef(whole) - rowMeans(halves))
})

test_that("an averaged fit has probabilities and the usual methods", {
  mixed <- suppressWarnings(averaged(fit, chains = 2, draws = 50), classes = "tgnq_warning")
  probabilities <- membership_probabilities(mixed, "col")
  expect_equal(unname(rowSums(probabilities)), rep(1, 40))
  expect_equal(max.col(probabilities, "first"), memberships(mixed)$col_group)
  expect_equal(predict(mixed, sim), predict(mixed))
  expect_output(print(summary(mixed, se = "iid")), "2 chains of 50 draws")
  expect_error(membership_probabilities(fit), "averaged")
  withr::local_pdf(NULL)
  expect_silent(plot(mixed, "memberships"))
})

test_that("a grid marks its least criterion, and gives each cell", {
  expect_warning(
    grid <- tgnq_select(sim$formula, sim, G = 1:2, H = 1:2, effort = "fast"),
    "upper edge"
  )
  expect_equal(tidy(grid)$selected, grid$table$qic == min(grid$table$qic))
  expect_equal(coef(grid[1, 1]), coef(update(grid$best, G = 1, H = 1)))
  expect_error(grid[3, 1], "no such cell")
  expect_output(print(grid), "Selected by QIC: G = 2, H = 2")
  withr::local_pdf(NULL)
  expect_silent(plot(grid))

  held <- tgnq_select(y ~ lag(y), panel, G = 1, criterion = "holdout", holdout = 5)
  scores <- score(held$best, panel)
  expect_equal(held$table$holdout_loss, mean(scores$loss[scores$time > 20]))
  expect_equal(nrow(residuals(held$best)), 12 * 19)
  expect_equal(unique(forecast(held$best)$time), 21)
})

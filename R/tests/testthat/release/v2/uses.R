# What is recorded of each object of format version 2, and worked out again by test-release.R.

# `newdata` has the last three periods of the sample and two more.
fit_uses <- function(fit, newdata) {
  columns <- c("tau", "term", "row_group", "col_group", "estimate", "std.error")
  table <- function(x) as.data.frame(tidy(x))[columns]
  has_periods <- !is.null(fit$time_effects)
  list(
    tidy = table(fit),
    glance = as.data.frame(glance(fit)),
    memberships = memberships(fit),
    effects = unclass(fit)[c("network_effects", "fixed_effects", "time_effects")],
    frame = lapply(model.frame(fit), c),
    weights = weights(fit),
    predictions = prediction_uses(fit, if (has_periods) fit$data else newdata, !has_periods),
    with_cov = table(with_cov(fit, "cluster")),
    wald_test = unclass(wald_test(fit, "g1:lag(y) = 0"))[c("statistic", "p.value")],
    spillovers = spillovers(fit),
    update = coef(update(fit, G = 1, H = 1, tau = 0.43))
  )
}

prediction_uses <- function(fit, newdata, forecasts = TRUE) {
  is_future <- newdata$time > max(fit$data$time)
  future <- newdata[is_future, names(newdata) != "y"]
  list(
    residuals = residuals(fit),
    predict = predict(fit, newdata),
    score = score(fit, newdata),
    forecast = if (forecasts) forecast(fit, 2, future, paths = 50, seed = 1)
  )
}

all_uses <- list(
  periods = fit_uses,
  networks = fit_uses,
  weighted = fit_uses,
  own_function = fit_uses,
  grid = function(grid, newdata) {
    list(
      tidy = as.data.frame(tidy(grid)), best = coef(grid$best),
      cell = fit_uses(grid[2, 1], newdata), combined = as.data.frame(tidy(combined(grid)))
    )
  },
  combination = function(mixed, newdata) {
    c(prediction_uses(mixed, newdata), list(tidy = as.data.frame(tidy(mixed))))
  },
  backtest = function(backtests, newdata) {
    full <- backtests$full
    list(
      tidy = as.data.frame(tidy(full)), parts = unclass(full)[c("predictions", "scores", "fits")],
      latex = tgnq_table(full), comparison = as.data.frame(tidy(compare_backtests(backtests)))
    )
  }
)

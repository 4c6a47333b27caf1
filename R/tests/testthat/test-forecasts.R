skip_without_python()
withr::local_pdf(NULL)
panel <- toy()
W <- panel$W
data <- panel$data
levels <- c(0.31, 0.77)
text <- "y ~ lag(y) + net(W)"
fit <- tgnq(text, data, 1, 1, tau = levels)

test_that("forecast_formula() takes R's names, and forecasts as in Python", {
  expect_equal(
    forecast_formula("my y", c("W2", "near.by"), periods = 5),
    `my y` ~ lag(`my y`) + net(W2) + net(near.by)
  )
  expect_equal(forecast_formula(quote(log(n)), NULL, data = matrix(1, 5, 9)), log(n) ~ lag(log(n)))
  expect_error(forecast_formula(network = W), "must be a name")
  long <- toy(periods = 40)$data
  recipe <- forecast_formula(data = long)
  expected <- by_python(deparse1(recipe), long, "res.forecast(3, paths=20).to_series()")
  ahead <- forecast(tgnq(recipe, long, 1, 1, tau = levels), 3, paths = 20)
  expect_equal(ahead$quantile, expected, tolerance = 1e-6)
})

test_that("sums of nodes are matched by name, with joint shocks", {
  ahead <- function(aggregate) forecast(fit, 2, paths = 50, shocks = "joint", aggregate = aggregate)
  call <- "res.forecast(2, paths=50, shocks='joint', aggregate={'u07': 2, 'u02': -1}).to_series()"
  spread <- ahead(c(u07 = 2, u02 = -1))
  expect_named(spread, c("tau", "step", "time", "quantile"))
  expect_equal(spread$quantile, by_python(text, data, call), tolerance = 1e-6)
  both <- ahead(data.frame(node = c("u02", "u07"), spread = c(-1, 2), other = 1))
  expect_equal(both$quantile[both$aggregate == "spread"], spread$quantile)
  expect_equal(ahead(rep(1 / 12, 12)), ahead("mean"))
  normal <- forecast(fit, 2, paths = 50, shocks = "joint", aggregate = "mean", tails = "normal")
  expect_false(identical(normal, ahead("mean")))
  expect_error(ahead(c(u07 = 1, u99 = 1)), "other nodes")
  expect_error(ahead(c(u07 = 1, u07 = 1)), "twice")
  expect_error(ahead(c("u01", "u02")), "finite weights")
})

test_that("spillovers and responses have intervals at the level asked for", {
  nodes <- spillovers(fit, net = TRUE, intervals = TRUE, draws = 100)$nodes
  expect_equal(nodes$net, nodes$sent - nodes$received)
  expect_true(all(nodes$sent_lower <= nodes$sent & nodes$sent <= nodes$sent_upper))
  # One step on, a node's own response is its lag's coefficient.
  found <- impulse_response(fit, "u03", 1, 0.31, intervals = TRUE, level = 0.8, draws = 1000)
  own <- subset(found, node == "u03" & step == 1)
  expected <- confint(fit, "lag(y)", level = 0.8, tau = 0.31)
  expect_equal(c(own$lower, own$upper), c(expected), tolerance = 0.1)
})

test_that("plot_groups() places each node by its label", {
  data$east <- match(data$node, rownames(W))
  data$north <- data$east^2
  grouped <- tgnq(text, data, row_groups = "city", H = 1, tau = 0.5)
  drawn <- plot_groups(grouped, c("east", "north"))
  expect_equal(drawn$y, (1:12)^2)
  places <- data[12:1, c("node", "east", "north")]
  expect_equal(plot_groups(grouped, places, "row", edges = FALSE), drawn)
  expect_warning(plot_groups(grouped, places[-1, ]), "does not place 'u12'")
  expect_error(plot_groups(grouped, cbind(places, z = 1)), "two numeric columns")
  expect_false(anyNA(plot_groups(grouped)$x))
  skip_if_not_installed("sf")
  discs <- sf::st_buffer(sf::st_as_sf(places, coords = 2:3), 0.4)
  expect_equal(plot_groups(grouped, discs), drawn)
  expect_warning(plot_groups(grouped, discs[-1, ]), "does not place 'u12'")
})

# Records how the .rds files here were made, from simulated data, by commit 8e62c0c, which saves
# format version 2. They stand for fits that users already hold, so a failing test is never a
# reason to make them again. Run in this folder, with that commit's two packages first on R_LIBS
# and PYTHONPATH.

library(tgnq)
source("../uses.R")
source("uses.R")

sim <- tgnq_simulate(N = 10, T = 36, mean_degree = 5)
W <- sim$W
V <- Matrix::t(W)
panel <- sim$data[c("node", "time", "y", "x1", "x2")]
panel$size <- 1 + seq_len(nrow(panel)) %% 3
count <- panel$time - min(panel$time)
last <- max(count) - 2
tau <- c(0.31, 0.77)

# Each kind of time is stored in its own way. The hours and the days pass a change of the clocks.
calendars <- list(
  periods = 1990 + count,
  networks = as.Date("2020-01-01") + count,
  weighted = as.POSIXct("2024-11-02 06:00", "America/New_York") + 3600 * count,
  own_function = zoo::as.yearmon(2020 + count / 12),
  grid = as.POSIXct(paste(as.Date("2024-03-10") + count, "09:00"), "Europe/Berlin"),
  backtest = zoo::as.yearqtr(2000 + count / 4)
)
calendars$combination <- calendars$grid
panels <- lapply(calendars, function(times) replace(panel, "time", list(times)))
past <- lapply(panels, function(data) data[count <= last, ])
newdata <- lapply(panels, function(data) data[count > last - 3, ])

D <- list("2020-01-01" = W, "2020-01-15" = V)
M <- list("Jan 2020" = V, "Mar 2021" = W)
above <- function(x, knot = 0.5) pmax(x - knot, 0)
grid <- tgnq_select(
  y ~ lag(y) + net(W) + x1, past$grid, 1:2, 1,
  tau = tau, criterion = "cv", effort = "fast"
)
saved <- list(
  periods = tgnq(y ~ lag(y) + net(W) + x1 + fe(node) + fe(time), past$periods, 2, 1, tau = tau),
  networks = tgnq(
    y ~ lag(y) + net(W, lag = 1:2) + net(D, time = "day", of = x1) + slag(x2, D, time = "day"),
    past$networks, 2, 2,
    tau = tau
  ),
  weighted = tgnq(
    y ~ lag(y) + net(W) + lag(ewm(abs(diff(y)), 3)), past$weighted, 2, 1,
    tau = tau, weights = size, subset = x2 > -1.5
  ),
  own_function = tgnq(
    y ~ lag(y) + net(M, time = "month") + above(x1) + lag(slag(x2, M, time = "month")),
    past$own_function, 2, 1,
    tau = tau
  ),
  grid = grid,
  combination = combined(grid),
  backtest = list(
    own = tgnq_backtest(y ~ lag(y), past$backtest, 1, tau = tau, start = 0.6),
    full = tgnq_backtest(y ~ lag(y) + net(W) + x1, past$backtest, 2, 1, tau = tau, start = 0.6)
  )
)
for (name in names(saved)) saveRDS(saved[[name]], paste0(name, ".rds"), compress = "xz")

uses <- Map(function(use, name) use(saved[[name]], newdata[[name]]), all_uses, names(all_uses))
saveRDS(list(surface = surface(), newdata = newdata, uses = uses), "recorded.rds", compress = "xz")

# Records how the .rds files here were made, from simulated data, by commit a44f849.
# They stand for fits that users already hold, so a failing test is never a reason to make them
# again. Run in this folder, with that commit's two packages first on R_LIBS and PYTHONPATH.

library(tgnq)
source("uses.R")

sim <- tgnq_simulate(N = 12, T = 48, mean_degree = 5)
W <- sim$W
panel <- sim$data[c("node", "time", "y", "x1", "x2")]
panel$shift <- factor(c("late", "early", "night")[panel$time %% 3 + 1])
panel$time <- as.Date("2020-01-01") + (panel$time - min(panel$time))
past <- panel[panel$time <= max(panel$time) - 2, ]
newdata <- panel[panel$time >= max(past$time), ]
tau <- c(0.31, 0.77)
power <- 2

plain <- tgnq(y ~ lag(y) + net(W) + scale(x1) + I(x2^power) + shift, past, G = 2, H = 2, tau = tau)
saved <- list(
  plain = plain,
  effects = tgnq(y ~ lag(y) + net(W) + poly(x1, 2) + fe(node), past, G = 2, H = 2, tau = tau),
  averaged = averaged(plain),
  grid = tgnq_select(y ~ lag(y) + net(W) + x1, past, G = 1:2, H = 1:2, tau = tau)
)
for (name in names(saved)) saveRDS(saved[[name]], paste0(name, ".rds"), compress = "xz")

fits <- replace(saved, "grid", list(saved$grid[2, 2]))
recorded <- list(
  surface = surface(),
  newdata = newdata,
  uses = lapply(fits, uses, newdata),
  grid = as.data.frame(tidy(saved$grid)),
  best = coef(saved$grid$best)
)
saveRDS(recorded, "recorded.rds", compress = "xz")

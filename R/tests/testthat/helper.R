skip_without_python <- function() {
  testthat::skip_if_not(tgnq_available(), "the Python package tgnq is not available")
}

# A small panel on a directed network, built without the package.
toy <- function(n = 12, periods = 25) {
  withr::local_seed(1)
  users <- sprintf("u%02d", seq_len(n))
  W <- matrix(rbinom(n^2, 1, 0.3), n, n, dimnames = list(users, users))
  W[cbind(1:n, c(2:n, 1))] <- 1
  diag(W) <- 0
  data <- expand.grid(node = users, time = seq_len(periods), stringsAsFactors = FALSE)
  data$x <- rnorm(nrow(data))
  data$city <- c("b", "a", "c")[seq_len(n) %% 3 + 1]
  data$y <- rnorm(nrow(data)) + data$x
  list(data = data, W = W)
}

# The panel with its lags and network term worked out by hand, for quantreg.
by_hand <- function(panel) {
  n <- nrow(panel$W)
  shifted <- function(values, k) c(rep(NA, k * n), head(values, -k * n))
  data <- panel$data
  data$y1 <- shifted(data$y, 1)
  data$y2 <- shifted(data$y, 2)
  data$x1 <- shifted(data$x, 1)
  data$net <- c((panel$W / rowSums(panel$W)) %*% matrix(data$y1, n))
  data
}

# With one group and this level the solution is unique, so coefficients can be compared.
pooled <- function(formula, data, ...) tgnq(formula, data, G = 1, H = 1, tau = 0.43, ...)

expect_same_as_rq <- function(fit, formula, data) {
  testthat::skip_if_not_installed("quantreg")
  expected <- suppressWarnings(quantreg::rq(formula, 0.43, data))
  testthat::expect_equal(fit$loss, expected$rho / length(residuals(expected)))
  testthat::expect_equal(fitted(fit), fitted(expected), tolerance = 1e-6)
}

# The values of a Series, from the fit `res` that Python makes by itself, on the toy's network.
by_python <- function(formula, data, series, fit = "res.fit(1, 1)") {
  withr::local_dir(withr::local_tempdir())
  write.csv(data, "data.csv")
  write.csv(toy()$W, "W.csv")
  code <- c(
    "import tgnq, pandas as pd",
    "W = pd.read_csv('W.csv', index_col=0)",
    "given = dict(networks={'W': W, 'V': W.T}, taus=[0.31, 0.77])",
    sprintf("res = tgnq.TGNQ.from_formula('%s', pd.read_csv('data.csv'), **given)", formula),
    paste("res =", fit),
    paste0(series, ".rename('value').to_csv('out.csv')")
  )
  reticulate::py_run_string(paste(code, collapse = "\n"), local = TRUE)
  read.csv("out.csv")$value
}

cached <- new.env()

two_way <- function() {
  if (is.null(cached$fit)) {
    cached$sim <- sim <- tgnq_simulate(N = 40, T = 80)
    cached$fit <- tgnq(sim$formula, sim, G = 2, H = 2, effort = "fast")
  }
  as.list(cached)
}

# Runs code in a new R with this package attached, and returns the value.
in_new_session <- function(code, ..., variables = character()) {
  folder <- withr::local_tempdir()
  saveRDS(list(code = substitute(code), inputs = list(...)), file.path(folder, "in.rds"))
  script <- c(
    "library(tgnq); job <- readRDS('in.rds')",
    "saveRDS(eval(job$code, job$inputs, globalenv()), 'out.rds')"
  )
  writeLines(script, file.path(folder, "run.R"))
  withr::local_dir(folder)
  withr::local_envvar(
    c(R_TESTS = "", R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), variables)
  )
  testthat::expect_equal(system2(file.path(R.home("bin"), "Rscript"), "run.R"), 0)
  readRDS("out.rds")
}

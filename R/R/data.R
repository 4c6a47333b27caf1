#' Simulate a panel with known groups
#'
#' Draws from the designs of the paper's simulations.
#'
#' @param scenario 1 has additive network effects, and 2 multiplicative ones.
#' @param network `"block"`, `"powerlaw"`, or your own network, taken by position.
#' @param G,H The numbers of row and column groups; `H` is `G` by default.
#' @param N,T The numbers of nodes (100, or the size of your network) and of times.
#' @param seed Decides the covariates and the noise.
#' @param tau The levels at which to report the true coefficients.
#' @param ... `design_seed` (0), which decides the network and the groups; `mean_degree`;
#'   `row_groups` and `col_groups` in node order; `oneway` (`FALSE`); and `burn_in` (10).
#' @return A list that [tgnq()] takes as its `data`: the long `data`, the sparse network `W`, the
#'   correct `formula`, and the true `groups` and `coefficients`. Nodes and times count from 1.
#' @examplesIf tgnq_available()
#' sim <- tgnq_simulate(N = 40, T = 60)
#' fit <- tgnq(sim$formula, sim, G = 2, H = 2, effort = "fast")
#' table(true = sim$groups$row_group, found = memberships(fit)$row_group)
#' @export
tgnq_simulate <- function(scenario = 1, network = "block", G = 2, H = NULL, N = NULL, T = 100,
                          seed = 0, tau = c(0.1, 0.3, 0.5, 0.7, 0.9), ...) {
  is_drawn <- is.character(network) && !is.matrix(network)
  if (!is_drawn && is_edge_table(network, NULL)) {
    abort("network", "To simulate, give the network as a square matrix or a graph.")
  }
  options <- given(
    scenario = scenario, network = if (is_drawn) network, G = G, H = H, N = N,
    T = T, seed = seed, ... # nolint: T_and_F_symbol_linter. The paper's name.
  )
  matrix <- if (!is_drawn) as_edges(network, "the network", NULL)
  sim <- ask_python("simulate", options = options, matrix = matrix, taus = tau)
  nodes <- seq_len(nrow(sim$groups))
  sim$W <- labelled_matrix(sim$W, nodes)
  sim$formula <- stats::as.formula(sim$formula, parent.frame())
  sim$groups <- cbind(node = nodes, sim$groups)
  sim
}

load_dataset <- function(name, ...) {
  loaded <- ask_python("dataset", name = name, options = given(...))
  if (!is.null(loaded$W)) loaded$W <- labelled_matrix(loaded$W, unique(loaded$data$node))
  loaded
}

#' Example data
#'
#' `load_us_income()` has the per-capita income of the 48 contiguous US states from 1929 to 2009
#' (US Bureau of Economic Analysis, as distributed with PySAL), and which states touch. `y` is
#' yearly growth in percent.
#'
#' `load_weibo()` has the paper's 355 Sina Weibo users over 78 days, and whom they follow. `y` is
#' log(1 + posts). The file belongs to the paper's authors.
#'
#' `load_wind()` has the log wind speed at 102 weather stations in England and Wales at 721 times,
#' with their positions `east` and `north` (UK Met Office, Open Government Licence 1.0, as
#' distributed with GNAR). Nearby stations are joined, weighted by inverse distance.
#'
#' `load_chickenpox()` has 521 weeks of a standardised series of chickenpox cases in Hungary's 19
#' counties and Budapest, and which of them touch (Rozemberczki and others, PyTorch Geometric
#' Temporal, MIT licence).
#'
#' `load_stocks()` has 125 stocks of the Dow Jones, Euro Stoxx 50 and Hang Seng on the 1,884 days
#' from 2008 to 2015 when all three traded (Yahoo Finance, as distributed with qrmdata). `y` is the
#' log return in per cent, and `z` that over its recent mean size. It has no network.
#'
#' Only the income data are part of the package.
#'
#' @param path `weibo.rda`, `vswind.rda` or `chickenpox.json`, or its folder; for the stocks, the
#'   folder of `DJ_const.rda`, `EURSTX_const.rda` and `HSI_const.rda`. By default the file
#'   is read from the folder named by the environment variable `TGNQ_DATA_DIR`. If it is not there,
#'   it is downloaded once to your cache folder and checked against its hash.
#' @return A list that [tgnq()] takes as its `data`: the long `data`, by `node` and `time`, and the
#'   sparse network `W`.
#' @examplesIf tgnq_available()
#' income <- load_us_income()
#' head(income$data)
#' \dontrun{
#' fit <- tgnq(y ~ lag(y) + net(W) + weekend + holiday, load_weibo(), G = 4, H = 3)
#' }
#' @export
load_weibo <- function(path = NULL) with_dates(load_file("weibo", "weibo.rda", path))

#' @rdname load_weibo
#' @export
load_stocks <- function(path = NULL) with_dates(load_file("stocks", "DJ_const.rda", path))

with_dates <- function(loaded) {
  loaded$data$time <- .Date(loaded$data$time / 86400)
  loaded
}

#' @rdname load_weibo
#' @export
load_us_income <- function() load_dataset("us_income")

#' @rdname load_weibo
#' @export
load_wind <- function(path = NULL) load_file("wind", "vswind.rda", path)

#' @rdname load_weibo
#' @export
load_chickenpox <- function(path = NULL) load_file("chickenpox", "chickenpox.json", path)

load_file <- function(name, file, path) {
  # Python reads the environment once, so it would miss a later Sys.setenv().
  folder <- Sys.getenv("TGNQ_DATA_DIR")
  if (is.null(path) && nzchar(folder) && file.exists(file.path(folder, file))) path <- folder
  load_dataset(name, path = if (is.character(path)) path.expand(path) else path)
}

skip_without_python()
panel <- toy()
W <- panel$W
model <- y ~ lag(y) + net(W)
reference <- pooled(model, panel$data)
with_network <- function(W, data = panel$data) coef(pooled(model, data, networks = list(W = W)))

test_that("row i lists whom i follows", {
  expect_same_as_rq(reference, y ~ y1 + net, by_hand(panel))
  expect_gt(max(abs(with_network(t(W)) - coef(reference))), 0.01)
  unscaled <- pooled(y ~ lag(y) + net(2 * W / rowSums(W), normalize = FALSE), panel)
  expect_equal(coef(unscaled)[[1]], coef(reference)[[1]] / 2)
})

test_that("every form of network gives the same fit", {
  skip_if_not_installed("igraph")
  shuffled <- W[12:1, c(2:12, 1)]
  at <- which(W > 0, arr.ind = TRUE)
  listed <- data.frame(source = rownames(W)[at[, 1]], target = factor(rownames(W)[at[, 2]]))
  forms <- list(
    shuffled, unname(W), W > 0, as.data.frame(shuffled), Matrix::Matrix(shuffled, sparse = TRUE),
    Matrix::sparseMatrix(at[, 1], at[, 2]), listed[2:1], tibble::tibble(listed, weight = 2),
    unname(as.matrix(listed)), igraph::graph_from_data_frame(listed),
    igraph::graph_from_adjacency_matrix(unname(W))
  )
  for (form in forms) expect_equal(with_network(form), coef(reference))
})

test_that("the names of an edge list's columns mean what they mean in Python", {
  at <- which(W > 0, arr.ind = TRUE)
  listed <- data.frame(rownames(W)[at[, 2]], rownames(W)[at[, 1]], at[, 2])
  weighted <- with_network(W * col(W))
  expect_equal(with_network(setNames(listed, c("Dst", "Src", "Weights"))), weighted)
  expect_equal(with_network(setNames(listed[1:2], c("followed", "follower"))), coef(reference))
  expect_warning(found <- with_network(setNames(listed[2:1], c("a", "b"))), "taken to follow 'b'")
  expect_equal(found, coef(reference))
  expect_error(with_network(setNames(listed[1:2], c("target", "user"))), "neither an edge list")
  odd <- list("it's `W`" = W)
  expect_equal(unname(coef(pooled(y ~ lag(y) + net(odd$"it's `W`"), panel))), unname(found))
})

test_that("symmetric storage and undirected graphs run both ways, with their weights", {
  skip_if_not_installed("igraph")
  both <- W + t(W)
  graph <- igraph::graph_from_adjacency_matrix(both, "undirected", weighted = TRUE)
  expect_equal(with_network(Matrix::Matrix(both, sparse = TRUE)), with_network(both))
  expect_equal(with_network(graph), with_network(both))
})

test_that("numeric ids match dimnames, and factor ids keep their class", {
  ids <- 1e5 * (12:1)
  data <- transform(panel$data, node = ids)
  expect_equal(with_network(`dimnames<-`(W, list(ids, ids)), data), coef(reference))

  data <- tibble::tibble(panel$data[-1], user = factor(panel$data$node, rev(rownames(W))))
  expect_warning(
    fit <- pooled(model, data, node = "user", networks = list(W = unname(W[12:1, 12:1]))),
    "no labels"
  )
  expect_equal(coef(fit), coef(reference))
  expect_equal(memberships(fit)$user, factor(levels(data$user), levels(data$user)))
})

test_that("faulty networks are refused", {
  expect_error(with_network(W[-1, -1]), "Only in the data: 'u01'", class = "tgnq_network_error")
  expect_error(with_network(data.frame(from = "u01", to = "x")), "Only in the network: 'x'")
  expect_error(with_network(W[, -1]), "square")
  expect_error(with_network(unname(W)[-1, -1]), "12 nodes")
  expect_error(with_network(replace(W, 2, NA)), "missing")
  expect_error(with_network(-W), "negative")
  expect_error(with_network("W"), "Cannot read")
  expect_error(pooled(y ~ net(absent), panel), "Cannot find the network 'absent'")
  expect_warning(with_network(W + diag(12)), "self-loops", class = "tgnq_warning")
})

test_that("the time step follows the calendar", {
  days <- as.Date("2024-03-04") + 0:34
  calendars <- list(
    days[format(days, "%u") < "6"],
    seq(as.Date("2020-02-01"), by = "month", length.out = 25) - 1,
    as.POSIXct(paste(days[1:25], "09:00"), "America/New_York"),
    as.POSIXct("2024-11-02 20:00", "America/New_York") + 3600 * (1:25),
    as.character(days[1:25]),
    1900 + 5 * (1:25),
    ordered(rev(letters), rev(letters))[1:25]
  )
  for (times in calendars) {
    data <- panel$data
    data$time <- times[data$time]
    expect_equal(coef(pooled(model, data)), coef(reference))
    early <- pooled(model, data[panel$data$time < 25, ])
    ahead <- forecast(early, newdata = data[panel$data$time == 25, 1:2])
    expect_equal(ahead$time, rep(times[25], 12))
  }
  expect_equal(nobs(pooled(model, panel$data[panel$data$time != 9, ], freq = "observed")), 12 * 23)
  weekly <- transform(panel$data, time = days[1] + 7 * time)
  expect_equal(coef(pooled(model, weekly, freq = "week")), coef(reference))
})

test_that("faulty data and options are clean R errors", {
  expect_error(pooled(model, panel$data[c(1, 1:300), ]), "'u01', time 1", class = "tgnq_data_error")
  expect_error(pooled(model, panel, node = "nodes"), "Did you mean 'node'")
  expect_error(pooled(model, 1:3), "data frame")
  expect_error(pooled(model, panel, algoritm = "vanilla"), "Did you mean 'algorithm'")
  error <- expect_error(tgnq(model, panel, G = 2.5, H = 1), class = "tgnq_option_error")
  expect_equal(conditionMessage(error), "G must be a whole number; got 2.5.")
  expect_error(tgnq(model, panel, G = 1, H = 1, tau = 2), "tau", class = "tgnq_option_error")
})

test_that("Python's messages spell options as R does", {
  uneven <- transform(panel$data, time = time + 0.37 * (time == 9))
  expect_error(pooled(model, uneven, freq = 1), 'freq = "observed"', fixed = TRUE)
})

test_that("load_weibo() reads a path, or the folder in TGNQ_DATA_DIR", {
  traits <- c(
    "const", "gender", "user_tenure", "loc_beijing", "loc_shanghai", "desc_len", "Nweibo",
    "public_account"
  )
  objects <- list(
    Ymat = matrix(1:12 / 2, 3), Amat = diag(3)[c(2, 3, 1), ], Xt = cbind(c(0, 0, 0, 1), 0),
    Xi = matrix(1:24 / 2, 3, dimnames = list(NULL, traits))
  )
  path <- file.path(withr::local_tempdir(), "weibo.rda")
  save(list = names(objects), envir = list2env(objects), file = path)
  weibo <- load_weibo(path)
  expect_equal(weibo$data$y, c(t(objects$Ymat)))
  expect_equal(weibo$data$time[weibo$data$weekend == 1], rep(as.Date("2014-01-04"), 3))
  expect_equal(unname(as.matrix(weibo$W)), objects$Amat)
  expect_equal(withr::with_envvar(c(TGNQ_DATA_DIR = dirname(path)), load_weibo()), weibo)
  expect_error(load_weibo(paste0(path, "x")), class = "tgnq_file_error")
})

test_that("load_wind() and load_chickenpox() give panels with their networks", {
  folder <- withr::local_tempdir()
  withr::local_envvar(TGNQ_DATA_DIR = folder)
  series <- matrix(1:12 / 2, 4)
  pox <- list(FX = series, node_ids = list(ZALA = 0, PEST = 1, VAS = 2), edges = rbind(0:1, 2:1))
  jsonlite::write_json(pox, file.path(folder, "chickenpox.json"), auto_unbox = TRUE)
  pox <- load_chickenpox()
  expect_equal(pox$data$y[pox$data$node == "Pest"], series[, 2])
  expect_equal(pox$W[, "Pest"], c(Zala = 1, Pest = 0, Vas = 1))

  objects <- list(
    vswindts = series, vswindnet = list(edges = list(2, 3, 1), dist = list(2, 4, 5)),
    vswindnames = c("A", "B", "C"), vswindcoords = list(x = c(7, 8, 9), y = c(1, 2, 3))
  )
  save(list = names(objects), envir = list2env(objects), file = file.path(folder, "vswind.rda"))
  wind <- load_wind()
  expect_equal(wind$data[c("y", "east")], data.frame(y = c(series), east = rep(7:9, each = 4)))
  expect_equal(wind$W["2", "3"], 1 / 4)
})

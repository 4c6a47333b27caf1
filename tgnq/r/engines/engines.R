# The R half of the bridge. The file's value is the function that answers a request.
# Requests and replies are plain doubles, so that no converter of rpy2 is involved.

# A request lists arrays, each as its rank, its dimensions and its entries.
unpack <- function(numbers) {
  at <- 0
  take <- function(n) {
    force(n)
    at <<- at + n
    numbers[seq.int(to = at, length.out = n)]
  }
  arrays <- list()
  while (at < length(numbers)) {
    dims <- take(take(1))
    entries <- take(prod(dims))
    if (length(dims) > 1) dim(entries) <- dims
    arrays <- c(arrays, list(entries))
  }
  arrays
}

# The session may be the user's own, so its generator is put back afterwards.
with_seed <- function(seed, code) {
  state <- globalenv()$.Random.seed
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    if (is.null(state)) {
      rm(".Random.seed", envir = globalenv())
    } else {
      assign(".Random.seed", state, envir = globalenv())
    }
  })
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  code
}

at_each_tau <- function(fit) {
  function(x, y, taus) {
    vapply(taus, function(tau) fit(x, y, tau = tau)$coefficients, numeric(ncol(x)))
  }
}

# rq.fit.pfn stops on a single regressor. When ties or a rare dummy make its reduced problem
# singular it stops too, or only warns and returns nonsense. Without the preprocessing it is
# rq.fit.fnb, which solves the same problem.
fit_pfn <- function(x, y, tau) {
  stop_if_singular <- function(w) if (grepl("singular", conditionMessage(w))) stop("singular")
  tryCatch(
    withCallingHandlers(quantreg::rq.fit.pfn(x, y, tau), warning = stop_if_singular),
    error = function(e) quantreg::rq.fit.fnb(x, y, tau)
  )
}

# The design comes by rows, counted from 0. `crowded` of its columns fill in when it is factorised.
fit_sfn <- function(entries, columns, starts, shape, crowded, y, taus) {
  loadNamespace("quantreg")
  width <- shape[2]
  design <- methods::new(
    methods::getClass("matrix.csr", where = asNamespace("SparseM")),
    ra = entries, ja = as.integer(columns + 1), ia = as.integer(starts + 1),
    dimension = as.integer(shape)
  )
  # The default work space is too small unless few columns are crowded.
  room <- (crowded + 6) * (width + crowded + 6)
  control <- list(tmpmax = room, nnzlmax = room, nsubmax = 2 * room, warn.mesg = FALSE)
  vapply(taus, function(tau) {
    fit <- quantreg::rq.fit.sfn(design, y, tau, control = control)
    # quantreg words its 17 failures in many ways, so the code decides.
    if (fit$ierr != 0) warning("Premature end - ", quantreg::sfnMessage(fit$ierr))
    if (fit$it >= fit$control$maxiter) warning("Premature end - iteration limit")
    c(fit$coefficients)
  }, numeric(width))
}

# One node's proposal (eq. 2.9). CEoptim's categories count from 0.
cross_entropy <- function(residuals, signals, theta, taus, samples, elite, smoothing, patience) {
  loss <- function(labels) {
    left <- residuals
    for (m in seq_len(dim(theta)[2])) {
      effects <- matrix(theta[, m, labels + 1], length(taus))
      left <- left - effects %*% matrix(signals[, m, ], length(labels))
    }
    sum(left * (taus - (left < 0)))
  }
  CEoptim::CEoptim(
    loss,
    discrete = list(categories = rep(dim(theta)[3], nrow(signals)), smoothProb = smoothing),
    N = as.integer(samples), rho = elite, noImproveThr = patience
  )$optimizer$discrete
}

version_of <- function(package) {
  function() unlist(package_version(getNamespaceVersion(suppressMessages(loadNamespace(package)))))
}

tasks <- list(
  br = at_each_tau(function(...) quantreg::rq.fit.br(...)),
  fn = at_each_tau(function(...) quantreg::rq.fit.fnb(...)),
  pfn = at_each_tau(fit_pfn),
  sfn = fit_sfn,
  cross_entropy = cross_entropy,
  base_version = version_of("base"),
  quantreg_version = version_of("quantreg"),
  CEoptim_version = version_of("CEoptim")
)

# Returns the values, then lines of text: the error (empty if none) and the warnings.
function(task, numbers) {
  line <- function(condition) trimws(gsub("\\s+", " ", conditionMessage(condition)))
  arrays <- unpack(numbers)
  failure <- ""
  warned <- character()
  values <- tryCatch(
    withCallingHandlers(
      with_seed(arrays[[1]], do.call(tasks[[task]], arrays[-1])),
      warning = function(w) {
        warned <<- union(warned, line(w))
        invokeRestart("muffleWarning")
      }
    ),
    error = function(e) {
      failure <<- line(e)
      NULL
    }
  )
  list(as.double(values), enc2utf8(c(failure, warned)))
}

# What is recorded of the release, and worked out again by test-release.R.

# The formals, as text, of each export and S3 method.
surface <- function() {
  namespace <- asNamespace("tgnq")
  methods <- getNamespaceInfo(namespace, "S3methods")
  exports <- sort(getNamespaceExports(namespace))
  functions <- c(
    sapply(exports, getExportedValue, ns = namespace),
    stats::setNames(
      Map(utils::getS3method, methods[, 1], methods[, 2], MoreArgs = list(envir = namespace)),
      paste(methods[, 1], methods[, 2], sep = ".")
    )
  )
  lapply(functions, function(f) vapply(formals(f), deparse1, ""))
}

uses <- function(fit, newdata) {
  columns <- c("tau", "term", "row_group", "col_group", "estimate", "std.error")
  table <- function(x) as.data.frame(tidy(x))[columns]
  future <- newdata[newdata$time > min(newdata$time), names(newdata) != "y"]
  mean_fit <- if (inherits(fit, "tgnq_averaged")) fit else averaged(fit, chains = 2, draws = 20)
  list(
    summary = coef(summary(fit)),
    coef = coef(fit),
    tidy = table(fit),
    glance = as.data.frame(glance(fit)),
    memberships = memberships(fit),
    predict = predict(fit, newdata),
    forecast = forecast(fit, 2, future, paths = 50, seed = 1),
    with_cov = table(with_cov(fit, "driscoll-kraay", lags = 2)),
    averaged = table(mean_fit),
    wald_test = unclass(wald_test(fit, "g1:lag(y) = g2:lag(y)"))[c("statistic", "p.value")],
    spillovers = spillovers(fit)
  )
}

# Where a class has no method for one of the usual generics, R's default would return NULL, list
# the object's insides, or fail in words that do not help. Instead the class says what to use.

usual_generics <- c(
  "anova", "augment", "coef", "confint", "deviance", "df.residual", "fitted", "forecast",
  "formula", "glance", "logLik", "model.frame", "model.matrix", "nobs", "plot", "predict",
  "residuals", "sigma", "terms", "tidy", "update", "vcov", "weights"
)

# What each class is, and what to use. A class comes before those that it inherits from.
advice <- list(
  tgnq = c("A fit", "See glance() for its check loss and its size, and score() for new data."),
  summary.tgnq = c("A summary", "Call it on the fit."),
  tgnq_select = c("A grid", "Call it on one of the fits: grid$best, or grid[G, H]."),
  tgnq_combined = c(
    "A combination", "See tidy() for its weights, or call it on one of the grid's fits: grid[G, H]."
  ),
  tgnq_backtest = c(
    "A backtest", "See tidy() and its $predictions, $scores and $fits, or fit the model by tgnq()."
  ),
  tgnq_comparison = c("A comparison", "See tidy(), or call it on one of the backtests."),
  tgnq_report = c("A report", "See tidy(), or call it on the fit."),
  tgnq_test = c("A test", "See tidy(), or call it on the fit.")
)

refusal <- function(generic) {
  force(generic)
  function(...) {
    said <- advice[[intersect(class(..1), names(advice))[1]]]
    abort("option", said[1], " has no ", generic, "(). ", said[2])
  }
}

register_refusals <- function() {
  for (class in c("tgnq", "summary.tgnq", "tgnq_select", "tgnq_report", "tgnq_test")) {
    for (generic in usual_generics) {
      if (!exists(paste(generic, class, sep = "."), topenv(), inherits = FALSE)) {
        registerS3method(generic, class, refusal(generic), environment())
      }
    }
  }
}

#' @export
coef.summary.tgnq <- function(object, ...) {
  refuse_dots(...)
  object$coefficients
}

# These results print all that they have to say.

#' @export
summary.tgnq_select <- function(object, ...) {
  refuse_dots(...)
  object
}

#' @export
summary.tgnq_report <- summary.tgnq_select

#' @export
summary.tgnq_test <- summary.tgnq_select

#' @export
formula.tgnq_select <- function(x, ...) formula.tgnq(model_of(x), ...)

#' @export
formula.tgnq_backtest <- formula.tgnq_select

#' @export
as.data.frame.tgnq <- function(x, ...) as.data.frame(tidy(x), ...)

#' @export
as.data.frame.tgnq_select <- as.data.frame.tgnq

#' @export
as.data.frame.tgnq_report <- as.data.frame.tgnq

#' @export
as.data.frame.tgnq_test <- as.data.frame.tgnq

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  register_refusals()
  register_method("lmtest", "coeftest", "tgnq")
  register_method("lmtest", "coefci", "tgnq")
  register_method("car", "linearHypothesis", "tgnq")
  register_method("knitr", "knit_print", "tgnq_table")
  # Another package may start Python before the first fit. A faulty source is reported at that fit.
  if (nzchar(Sys.getenv("TGNQ_SOURCE")) && has_py_require() && !reticulate::py_available()) {
    try(declare_requirement(), silent = TRUE)
  }
}

# For the generic of a suggested package, whenever that is loaded.
register_method <- function(package, generic, class) {
  method <- get(paste(generic, class, sep = "."))
  register <- function(...) registerS3method(generic, class, method, asNamespace(package))
  setHook(packageEvent(package, "onLoad"), register)
  if (isNamespaceLoaded(package)) register()
}

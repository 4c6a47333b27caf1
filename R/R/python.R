python <- new.env()
default_environment <- "r-tgnq"

# Python starts on the first request, so that saved fits print and plot without it.
python_entry <- function() {
  if (is.null(python$answer)) {
    if (!reticulate::py_available()) choose_python()
    python$answer <- tryCatch(
      reticulate::import("tgnq.r.frontend.entry")$answer,
      error = function(e) {
        config <- if (reticulate::py_available()) reticulate::py_config()
        refuse_python(config, paste("The cause:", trimws(conditionMessage(e))))
      }
    )
  }
  python$answer
}

choose_python <- function() {
  if (!Sys.getenv("RETICULATE_PYTHON") %in% c("", "managed")) {
    return(invisible())
  }
  if (reticulate::virtualenv_exists(default_environment)) {
    reticulate::use_virtualenv(default_environment, required = FALSE)
  }
  if (has_py_require() && !declare_requirement()) {
    # Otherwise reticulate would build an environment that cannot have tgnq, and stay with it.
    config <- tryCatch(reticulate::py_discover_config("tgnq"), error = function(e) NULL)
    if (is.null(config)) refuse_python(NULL, "No Python environment is configured.")
  }
}

has_py_require <- function() "py_require" %in% getNamespaceExports("reticulate")

# Tells reticulate where tgnq is, for the environment that it builds if none is configured.
# Returns whether it knows.
declare_requirement <- function(py_require = getExportedValue("reticulate", "py_require")) {
  is_declared <- any(grepl("tgnq", py_require()$packages, fixed = TRUE))
  source <- Sys.getenv("TGNQ_SOURCE")
  if (!is_declared && nzchar(source)) {
    py_require(paste("tgnq @", source_url(source, "TGNQ_SOURCE")), python_version = ">=3.11")
  }
  is_declared || nzchar(source)
}

refuse_python <- function(config, cause) {
  abort(
    "engine_unavailable", "The Python package tgnq does not load",
    if (length(config)) paste(" in", config$python),
    if (length(config$forced)) paste0(", which reticulate took because of ", config$forced),
    ". Run install_tgnq(), ", if (has_py_require()) "or set TGNQ_SOURCE to a clone of tgnq, ",
    "or set RETICULATE_PYTHON to a Python that has it",
    if (reticulate::virtualenv_exists(default_environment)) {
      paste(", such as", reticulate::virtualenv_python(default_environment))
    },
    if (reticulate::py_available()) ", and restart R", ". ",
    if (utils::packageVersion("reticulate") <= "1.28") {
      "This reticulate cannot start Python 3.12 or later: use Python 3.11, or update it. "
    },
    cause
  )
}

# Sends a request of tgnq/r/frontend/, and raises Python's warnings and error as R's.
ask_python <- function(request, ...) {
  message <- encode(list(
    protocol = wire_protocol,
    libraries = paste(.libPaths(), collapse = .Platform$path.sep),
    request = request,
    arguments = list(...)
  ))
  reply <- decode(python_entry()(message))
  for (text in reply$warnings) warn(text)
  if (!is.null(reply$error)) {
    kind <- tolower(gsub("([a-z])([A-Z])", "\\1_\\2", sub("Error$", "", reply$error$type)))
    abort(kind, reply$error$message, traceback = reply$error$traceback)
  }
  reply$value
}

ask_fit <- function(object, request, ...) {
  check_fit(object)
  ask_python(request, state = object$state, options = given(...))
}

# The options that were given, so that every default lives in Python alone.
given <- function(...) {
  options <- list(...)
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    abort("option", "Further arguments must be named.")
  }
  options <- Filter(length, options)
  for (name in names(options)[duplicated(names(options))]) {
    abort("option", "The argument '", sub("^taus$", "tau", name), "' is given twice.")
  }
  stats::setNames(options, as.character(names(options)))
}

python <- new.env()
default_environment <- "r-tgnq"

# Python starts on the first request, so that saved fits print and plot without it.
python_entry <- function() {
  if (is.null(python$answer)) {
    python$answer <- tryCatch(
      {
        undecided <- !nzchar(Sys.getenv("RETICULATE_PYTHON")) && !reticulate::py_available()
        if (undecided && reticulate::virtualenv_exists(default_environment)) {
          reticulate::use_virtualenv(default_environment, required = FALSE)
        }
        reticulate::import("tgnq.r.frontend.entry")$answer
      },
      error = function(e) {
        abort(
          "engine_unavailable",
          "The Python package tgnq does not load. Run install_tgnq(), or set RETICULATE_PYTHON ",
          "to a Python that has it, and restart R. ",
          if (utils::packageVersion("reticulate") <= "1.28") {
            "This reticulate cannot start Python 3.12 or later: use Python 3.11, or update it. "
          },
          "The cause: ", trimws(conditionMessage(e))
        )
      }
    )
  }
  python$answer
}

# Sends a request of tgnq/r/frontend/requests.py, and raises Python's warnings and error as R's.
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

# The options that were given, so that every default lives in Python alone.
given <- function(...) {
  options <- list(...)
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    abort("option", "Further arguments must be named.")
  }
  options <- Filter(length, options)
  stats::setNames(options, as.character(names(options)))
}

#' Set up and inspect the Python side
#'
#' The estimation is done by the Python package `tgnq`. `install_tgnq()` installs it in a virtual
#' environment, which later sessions find by its default name. To use a Python that already has
#' it, set the environment variable `RETICULATE_PYTHON` before the first fit.
#'
#' @param source Where the Python package is: the folder of a clone, a wheel file, or a `git+`
#'   URL. It is not on PyPI.
#' @param envname The name or path of the virtual environment. Choose any but the default with
#'   [reticulate::use_virtualenv()] in each session.
#' @param python The Python, 3.11 or later, from which to create the environment.
#' @return `install_tgnq()` returns the path of the environment's Python, invisibly.
#'   `tgnq_available()` says whether the Python side loads. `tgnq_versions()` prints the versions
#'   in use and which engines are usable, and returns that text invisibly.
#' @examples
#' if (tgnq_available()) tgnq_versions()
#' \dontrun{
#' install_tgnq("path/to/the/clone")
#' }
#' @export
install_tgnq <- function(source, envname = "r-tgnq", python = NULL) {
  is_text <- !missing(source) && is.character(source) && length(source) == 1
  # A bare name would make pip look on PyPI, where it could find a stranger's package.
  if (!is_text || !(file.exists(source) || grepl("^(git\\+)?[a-z]+://", source))) {
    abort("option", "source must be the folder of a clone of tgnq, a wheel file or a git+ URL.")
  }
  if (file.exists(source)) source <- normalizePath(source)
  if (!reticulate::virtualenv_exists(envname)) {
    reticulate::virtualenv_create(envname, python = python, packages = FALSE)
  }
  interpreter <- reticulate::virtualenv_python(envname)
  if (system2(interpreter, c("-m", "pip", "install", "--upgrade", shQuote(source))) != 0) {
    abort(
      "engine_unavailable", "pip could not install ", source, " for ", interpreter,
      ". See its output above; tgnq needs Python 3.11 or later."
    )
  }
  if (reticulate::py_available()) message("Restart R to use the new installation.")
  invisible(interpreter)
}

#' @rdname install_tgnq
#' @export
tgnq_available <- function() {
  tryCatch(is.function(python_entry()), tgnq_error = function(e) FALSE)
}

#' @rdname install_tgnq
#' @export
tgnq_versions <- function() {
  report <- ask_python("versions")
  cat(report)
  invisible(report)
}

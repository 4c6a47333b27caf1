#' Set up and inspect the Python side
#'
#' The estimation is done by the Python package `tgnq`. `install_tgnq()` installs it in a virtual
#' environment, which later sessions find by its default name. To use a Python that already has
#' it, set the environment variable `RETICULATE_PYTHON` before the first fit.
#'
#' With a reticulate that has `py_require()`, it is enough to set the environment variable
#' `TGNQ_SOURCE` to the source, for instance in `.Renviron`. reticulate then builds an environment
#' with it, unless one is configured.
#'
#' @param source Where the Python package is: the folder of a clone, a wheel file, or a `git+`
#'   URL. It is not on PyPI.
#' @param envname The name or path of the virtual environment. Choose any but the default with
#'   [reticulate::use_virtualenv()] in each session.
#' @param python The Python, 3.11 or later, from which to create the environment. An environment
#'   that `install_tgnq()` made from another Python is emptied and made anew.
#' @return `install_tgnq()` returns the path of the environment's Python, invisibly.
#'   `tgnq_available()` says whether the Python side loads. `tgnq_versions()` prints the versions
#'   in use and which engines are usable, and returns that text invisibly.
#' @examples
#' if (tgnq_available()) tgnq_versions()
#' \dontrun{
#' install_tgnq("path/to/the/clone")
#' }
#' @export
install_tgnq <- function(source = Sys.getenv("TGNQ_SOURCE"), envname = "r-tgnq", python = NULL) {
  source <- source_url(source, "source")
  library_path <- Sys.getenv("LD_LIBRARY_PATH", NA)
  if (!is.na(library_path)) {
    on.exit(Sys.setenv(LD_LIBRARY_PATH = library_path))
    Sys.setenv(LD_LIBRARY_PATH = without_r_libraries(library_path))
  }
  interpreter <- environment_python(envname, if (length(python)) path.expand(python))
  if (system2(interpreter, c("-m", "pip", "install", "--upgrade", shQuote(source))) != 0) {
    abort(
      "engine_unavailable", "pip could not install ", source, " for ", interpreter,
      ". See its output above; to try another Python, name it with python =."
    )
  }
  if (reticulate::py_available()) message("Restart R to use the new installation.")
  invisible(interpreter)
}

# A bare name would make pip look on PyPI, where it could find a stranger's package.
source_url <- function(source, what) {
  if (!is_text(source) || !(file.exists(source) || grepl("^(git\\+)?[a-z]+://", source))) {
    abort("option", what, " must be the folder of a clone of tgnq, a wheel file or a git+ URL.")
  }
  if (!file.exists(source)) {
    return(source)
  }
  parts <- strsplit(sub("^/", "", normalizePath(source, "/")), "/")[[1]]
  encoded <- utils::URLencode(enc2utf8(parts), reserved = TRUE, repeated = TRUE)
  paste0("file:///", gsub("%3A", ":", paste(encoded, collapse = "/"), fixed = TRUE))
}

# R puts the system's libraries first. A Python from pyenv then runs on the system's libpython,
# and loses its ssl module.
without_r_libraries <- function(path) {
  script <- file.path(R.home("etc"), "ldpaths")
  code <- paste(".", shQuote(script), '; echo "$R_LD_LIBRARY_PATH"')
  own <- if (file.exists(script)) system2("sh", c("-c", shQuote(code)), stdout = TRUE)
  paste(setdiff(strsplit(path, ":")[[1]], unlist(strsplit(c(own, ""), ":"))), collapse = ":")
}

# The installation that a Python belongs to; NULL if it does not run, or is too old.
python_home <- function(python) {
  code <- "import sys; print(sys.version_info >= (3, 11)); print(sys.version, sys.base_prefix)"
  said <- tryCatch(
    suppressWarnings(system2(python, c("-c", shQuote(code)), stdout = TRUE, stderr = FALSE)),
    error = function(e) character()
  )
  if (identical(said[1], "True")) said[-1]
}

# The Python of the environment, which is created, or created anew, from `python`.
environment_python <- function(envname, python) {
  is_path <- grepl("[/\\\\]", envname)
  folder <- path.expand(if (is_path) envname else file.path(reticulate::virtualenv_root(), envname))
  exists <- reticulate::virtualenv_exists(folder)
  home <- if (exists) python_home(reticulate::virtualenv_python(folder))
  if (!is.null(home) && (is.null(python) || identical(home, python_home(python)))) {
    return(reticulate::virtualenv_python(folder))
  }
  create_environment(folder, usable_python(python), exists && envname == default_environment)
  reticulate::virtualenv_python(folder)
}

create_environment <- function(folder, python, is_default) {
  mark <- file.path(folder, "made-by-install-tgnq")
  if (length(dir(folder, all.files = TRUE, no.. = TRUE)) && !is_default && !file.exists(mark)) {
    abort(
      "option", folder, " is not an environment of ", python, ", and install_tgnq() did not make ",
      "it. Remove it, or choose another envname."
    )
  }
  status <- system2(python, c("-m", "venv", "--clear", shQuote(folder)))
  if (dir.exists(folder)) file.create(mark)
  if (status != 0) {
    abort("engine_unavailable", python, " could not create ", folder, ". See its output above.")
  }
}

usable_python <- function(python) {
  names <- c("python3", "python", paste0("python3.", 11:15))
  tried <- python %||% setdiff(c(Sys.getenv("RETICULATE_PYTHON"), Sys.which(names)), "")
  Find(function(path) !is.null(python_home(path)), tried) %||% abort(
    "engine_unavailable", "tgnq needs Python 3.11 or later",
    if (length(tried)) paste(", which is not what runs as", toString(tried)),
    ". Name one with python =."
  )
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

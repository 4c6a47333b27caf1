# A stand-in for Python, which notes its library path and its arguments, and installs nothing.
fake_python <- function(folder, name, recent = "True") {
  path <- file.path(folder, name)
  writeLines(c(
    "#!/bin/sh",
    sprintf('if [ "$1" = -c ]; then echo %s; echo %s; exit; fi', recent, name),
    sprintf('echo "%s|$LD_LIBRARY_PATH|$*" >> %s', name, shQuote(file.path(folder, "log"))),
    'if [ "$2" = venv ]; then',
    '  mkdir -p "$4/bin"; cp "$0" "$4/bin/python"; touch "$4/pyvenv.cfg" "$4/bin/activate"',
    "fi"
  ), path)
  Sys.chmod(path, "755")
  path
}

test_that("install_tgnq() keeps R's libraries from pip, and obeys python = on a retry", {
  skip_on_os(c("windows", "mac"))
  folder <- withr::local_tempdir()
  path <- paste0(Sys.getenv("LD_LIBRARY_PATH"), ":/my/own")
  withr::local_envvar(LD_LIBRARY_PATH = path)
  dir.create(source <- file.path(folder, "a clone"))
  install <- function(python, envname = file.path(folder, "env")) {
    suppressMessages(install_tgnq(source, envname, python))
    strsplit(tail(readLines(file.path(folder, "log")), 1), "|", fixed = TRUE)[[1]]
  }
  pip <- install(fake_python(folder, "first"))
  expect_match(pip[2], "/my/own$")
  expect_false(R.home("lib") %in% strsplit(pip[2], ":")[[1]])
  expect_match(pip[3], "^-m pip install --upgrade file:///.*/a%20clone$")
  expect_equal(Sys.getenv("LD_LIBRARY_PATH"), path)
  expect_equal(install(fake_python(folder, "second"))[1], "second")
  expect_error(install(fake_python(folder, "old", "False")), "3.11 or later.*old")
  expect_equal(install(NULL)[1], "second")

  file.remove(file.path(folder, "env", "made-by-install-tgnq"))
  expect_error(install(file.path(folder, "first")), "did not make it")
})

test_that("no index is ever asked for tgnq by name", {
  expect_error(install_tgnq("tgnq-by-name"), "clone", class = "tgnq_option_error")
  expect_error(source_url("tgnq>=0.1", "TGNQ_SOURCE"), "TGNQ_SOURCE must be")
})

test_that("the requirement is declared once, and only from a source that the user names", {
  declared <- new.env()
  py_require <- function(packages, ...) {
    if (!missing(packages)) declared$packages <- c(declared$packages, packages)
    as.list(declared)
  }
  withr::local_envvar(TGNQ_SOURCE = NA)
  expect_false(declare_requirement(py_require))
  withr::local_envvar(TGNQ_SOURCE = "git+https://example.invalid/x.git")
  expect_true(declare_requirement(py_require) && declare_requirement(py_require))
  expect_equal(declared$packages, "tgnq @ git+https://example.invalid/x.git")
})

test_that("an error names the Python that was taken, and why", {
  config <- list(python = "/project/.venv/bin/python", forced = "'./.venv' existing")
  expect_error(refuse_python(config, ""), "in /project/.venv/bin/python, .* because of './.venv'")
})

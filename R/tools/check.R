# Run by check.sh, with the package's folder as its argument.

package <- normalizePath(commandArgs(trailingOnly = TRUE))
required <- Sys.getenv("TGNQ_REQUIRE_R") == "1"

fail <- function(...) {
  message(...)
  quit(status = 1)
}

fields <- read.dcf(file.path(package, "DESCRIPTION"), c("Imports", "Suggests"))
needed <- c(trimws(sub("\\(.*", "", unlist(strsplit(fields, ",")))), "lintr")
lacking <- Filter(function(name) !nzchar(system.file(package = name)), needed)
if (!nzchar(Sys.which("pandoc"))) lacking <- c(lacking, "the program pandoc")
if (length(lacking)) {
  if (required) fail("TGNQ_REQUIRE_R=1, but these are not installed: ", toString(lacking))
  message("SKIPPED the R package's checks: these are not installed: ", toString(lacking))
  quit()
}

setwd(tempdir())
# R CMD check reads the index of each repository, so it is given an empty local one.
dir.create("src/contrib", recursive = TRUE)
invisible(file.create("src/contrib/PACKAGES"))
repository <- paste0("file://", getwd())
writeLines(sprintf("options(repos = c(CRAN = '%s'))", repository), "profile.R")
Sys.setenv(
  R_PROFILE_USER = normalizePath("profile.R"),
  `_R_CHECK_XREFS_REPOSITORIES_` = repository,
  `_R_CHECK_CRAN_INCOMING_` = "false",
  `_R_CHECK_CRAN_INCOMING_REMOTE_` = "false",
  `_R_CHECK_SYSTEM_CLOCK_` = "false",
  `_R_CHECK_TESTS_NLINES_` = "0"
)

r_cmd <- function(...) {
  if (system2(file.path(R.home("bin"), "R"), c("CMD", ...)) != 0) fail("R CMD ", ..1, " failed.")
}
r_cmd("build", shQuote(package))
# The build has just run the vignette.
r_cmd("check", "--no-manual", "--no-vignettes", Sys.glob("tgnq_*.tar.gz"))
if (any(grepl("^Status:.*(ERROR|WARNING)", readLines("tgnq.Rcheck/00check.log")))) {
  fail("R CMD check gave a warning.")
}

tests <- readLines("tgnq.Rcheck/tests/testthat.Rout")
tally <- utils::tail(grep("^\\[ FAIL", tests, value = TRUE), 1)
if (!grepl("WARN 0 | SKIP 0 |", tally, fixed = TRUE)) {
  writeLines(tests)
  if (required) fail("TGNQ_REQUIRE_R=1, but tests of the R package were skipped or warned.")
}
message("testthat: ", tally)

# lintr looks up the package's own functions in the copy that the check installed.
.libPaths(c("tgnq.Rcheck", .libPaths()))
lints <- lintr::lint_package(package)
if (length(lints)) {
  print(lints)
  fail("lintr found ", length(lints), " faults.")
}
message("lintr: no faults")

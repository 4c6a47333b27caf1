#' Tables for LaTeX, HTML and Markdown
#'
#' The summary of a fit, the table of a grid, or several fits side by side, laid out as by the
#' Python package. LaTeX tables need the package booktabs. In a knitr document the result is shown
#' as a table.
#'
#' @param x A fit, a result of [tgnq_select()], or a list of fits, whose names head the columns. Or
#'   the result of [diagnose()], [combined()], [tgnq_backtest()] or [compare_backtests()], which
#'   take only `format`, `file` and `standalone`.
#' @param format `"latex"`, `"html"`, `"markdown"`, `"text"` or `"csv"`. By default that of the
#'   `file`'s suffix, or else LaTeX.
#' @param file A file to write, in UTF-8.
#' @param tau The quantiles to show. By default all for one fit, and that nearest the median for
#'   several.
#' @param level The confidence level of intervals.
#' @param standalone Whether LaTeX is a whole document.
#' @param ... `digits` (3), `stars` (`TRUE`), and `spread`, which puts the `"interval"` or the
#'   `"std_error"` beneath each estimate.
#' @return The text, which prints as it is; invisibly if it was written to a file.
#' @examplesIf tgnq_available()
#' fit <- tgnq(y ~ lag(y) + net(W), load_us_income(), G = 1, H = 1, tau = 0.5)
#' tgnq_table(list(plain = fit, clustered = with_cov(fit, "cluster")))
#' @export
tgnq_table <- function(x, format = NULL, file = NULL, tau = NULL, level = NULL,
                       standalone = FALSE, ...) {
  if (!is.null(file) && !is_text(file)) abort("option", "file must be the name of a file.")
  format <- format %||% if (is.null(file)) "latex" else format_of_file(file)
  check_flag(standalone, "standalone")
  if (!is.null(level)) check_level(level)
  if (!is_text(format) || !format %in% table_formats) {
    abort("option", "format must be one of ", a_few(unlist(table_formats)), ".")
  }
  if (standalone && format != "latex") abort("option", "standalone is for LaTeX only.")
  text <- table_text(x, format, standalone, given(tau = tau, alpha = 1 - level, ...))
  table <- structure(text, format = format, class = "tgnq_table")
  if (is.null(file)) {
    return(table)
  }
  if (format == "html") text <- paste0('<!DOCTYPE html>\n<meta charset="utf-8">\n', text)
  writeLines(enc2utf8(text), file, useBytes = TRUE)
  invisible(table)
}

table_formats <- list(tex = "latex", html = "html", md = "markdown", txt = "text", csv = "csv")

table_text <- function(x, format, standalone, options) {
  if (are_backtests(x)) x <- compare_backtests(x)
  if (inherits(x, "tgnq_report")) {
    if (length(options)) abort("option", "A report takes only format, file and standalone.")
    return(x$exports[[if (standalone) "standalone" else format]])
  }
  sent <- tabulated(x)
  ask_python(
    "table",
    states = sent$states, format = format, standalone = standalone,
    options = do.call(given, c(list(names = sent$headings), options))
  )
}

tabulated <- function(x) {
  if (inherits(x, c("tgnq", "tgnq_select"))) {
    return(list(states = x$state))
  }
  if (!is.list(x) || is.object(x) || !length(x)) check_fit(x)
  lapply(x, check_fit)
  headings <- ifelse(nzchar(names(x)), names(x), sprintf("(%d)", seq_along(x)))
  list(states = lapply(unname(x), `[[`, "state"), headings = I(headings))
}

format_of_file <- function(file) {
  table_formats[[tolower(sub(".*\\.", "", file))]] %||% abort(
    "option", "Give format =, or end the file's name in one of ", a_few(names(table_formats)), "."
  )
}

#' @export
print.tgnq_table <- function(x, ...) {
  writeLines(x)
  invisible(x)
}

knit_print.tgnq_table <- function(x, ...) { # nolint: object_name_linter.
  fence <- list(latex = "{=latex}", html = "{=html}", text = "", csv = "")[[attr(x, "format")]]
  # R Markdown would take the escaped brackets of net(W)[1] for mathematics.
  markdown <- gsub("\\[", "&#91;", x, fixed = TRUE)
  lines <- if (is.null(fence)) markdown else c(paste0("````", fence), x, "````")
  needs <- if (attr(x, "format") == "latex" && requireNamespace("rmarkdown", quietly = TRUE)) {
    list(rmarkdown::latex_dependency("booktabs"))
  }
  knitr::asis_output(paste0("\n", paste(lines, collapse = "\n"), "\n"), meta = needs)
}

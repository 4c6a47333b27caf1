# Answers requests in a process of its own, until its input closes.
# Numbers go through a file, because R has no portable binary standard output.

answer <- source(Sys.getenv("TGNQ_R_ENGINES"), local = new.env())$value
request <- Sys.getenv("TGNQ_R_EXCHANGE")
input <- file("stdin", "r")
while (length(task <- readLines(input, 1))) {
  reply <- answer(task, readBin(request, "double", file.size(request) / 8))
  writeBin(reply[[1]], request)
  writeLines(c("", paste(c("tgnq-reply", reply[[2]]), collapse = "\t")), useBytes = TRUE)
  flush(stdout())
}

# The parent may have ended without tidying up, as Python inside R does.
invisible(suppressWarnings(file.remove(request, dirname(request))))

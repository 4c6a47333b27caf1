# Messages between R and Python: a JSON outline, then a raw vector for each array.
# reticulate converts raw vectors faithfully in every version, which is not so for matrices and
# data frames. The other half is tgnq/r/frontend/wire.py.

wire_protocol <- 4

# A vector in I() stays a vector, whatever its length; any other of length one is a scalar.
encode <- function(value) {
  message <- new.env()
  message$blocks <- list(NULL)
  text <- jsonlite::toJSON(outline(value, message), auto_unbox = TRUE, null = "null", na = "null")
  c(list(charToRaw(enc2utf8(text))), message$blocks[-1])
}

outline <- function(x, message) {
  add_block <- function(kind, bytes) {
    message$blocks <- c(message$blocks, list(bytes))
    list(kind = kind, block = length(message$blocks) - 1)
  }
  is_array <- inherits(x, "AsIs")
  if (is.null(x)) {
    NULL
  } else if (is.raw(x)) {
    add_block("bytes", x)
  } else if (is.list(x)) {
    items <- lapply(unname(x), outline, message)
    if (is.null(names(x))) items else list(names = I(names(x)), map = items)
  } else if (is.numeric(x)) {
    add_block(if (is_array) "array" else "plain", writeBin(as.double(x), raw()))
  } else if (is.atomic(x)) {
    plain <- if (is.logical(x)) as.logical(x) else enc2utf8(as.character(x))
    if (is_array) I(plain) else plain
  } else {
    abort("option", "An object of class ", class(x)[1], " cannot be an option of tgnq.")
  }
}

decode <- function(blocks) {
  rebuilt <- function(node) {
    if (is.null(node)) {
      return(NULL)
    }
    switch(node$kind,
      list = lapply(node$items, rebuilt),
      frame = list2DF(lapply(node$items, rebuilt)),
      text = as.character(unlist(node$items)),
      bytes = blocks[[node$block + 1]],
      read_numbers(blocks[[node$block + 1]], node$kind, unlist(node$shape))
    )
  }
  rebuilt(jsonlite::parse_json(rawToChar(blocks[[1]])))
}

read_numbers <- function(bytes, mode, shape) {
  values <- readBin(bytes, "double", length(bytes) / 8)
  values[is.nan(values)] <- NA
  storage.mode(values) <- mode
  if (length(shape) > 1) dim(values) <- shape
  values
}

# What the plots share: the colours, symbols and names of groups, and the key that explains them.

# Okabe and Ito's colours, which colour-blind readers can tell apart, as far as they go.
group_colours <- function(n) {
  if (n > 8) {
    return(grDevices::hcl.colors(n, "Dark 3"))
  }
  unname(grDevices::palette.colors(9)[c(6, 7, 4, 8, 2, 3, 1, 9)])[seq_len(n)]
}

group_symbols <- function(n) rep_len(c(16, 15, 17, 18, 1, 0, 2), n)

sides_of <- function(object) c(row = "Row", col = "Column")[c(TRUE, !is.null(object$theta))]

# Each group's number, which coef() uses, with its name if the user gave it one.
group_names <- function(object, side) {
  numbers <- seq_len(if (side == "row") object$G else object$H)
  given <- object$given_groups[[paste0(side, "_groups")]]
  if (object$structure == "oneway" && length(object$given_groups)) given <- object$given_groups[[1]]
  names <- as.character(given)[match(numbers, object$memberships[[paste0(side, "_group")]])]
  ifelse(is.na(names) | names == numbers, numbers, paste0(numbers, ": ", names))
}

# Text that is cut to fit so many inches.
shortened <- function(text, inches) {
  fit <- function(one) {
    ends <- rev(seq_len(max(nchar(one) - 3, 1)))
    shorter <- c(one, paste0(substring(one, 1, ends), "..."))
    c(shorter[graphics::strwidth(shorter, "inches") <= inches], shorter[length(shorter)])[1]
  }
  vapply(as.character(text), fit, "", USE.NAMES = FALSE)
}

# Lays out a key in as few `lines` of margin as its `width` in inches allows.
new_key <- function(labels, width, title = NULL) {
  labels <- paste0(shortened(labels, 0.8 * width), "  ")
  each <- max(graphics::strwidth(labels, "inches")) + 5 * graphics::strwidth("m", "inches") / 2
  rows <- ceiling(length(labels) / max(floor(0.95 * width / each), 1))
  list(
    labels = labels, title = title, columns = ceiling(length(labels) / rows),
    lines = rows + length(title) + 0.5
  )
}

# Draws a key at the foot of the page ("ndc") or of the current figure ("nfc").
draw_key <- function(key, foot, ...) {
  graphics::legend(
    graphics::grconvertX(0.5, foot), graphics::grconvertY(0, foot), key$labels,
    title = key$title, ncol = key$columns, bty = "n", xjust = 0.5, yjust = 0, xpd = NA, ...
  )
}

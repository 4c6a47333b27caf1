"""What the R package calls. R evaluates the formula; everything is estimated here."""

library(testthat)
library(tgnq)

test_check("tgnq")

skip_without_python()

test_that("a fit made at top level works in a new session, with and without Python", {
  skip_if_not("Built" %in% names(packageDescription("tgnq")), "the package is not installed")
  uses <- quote(list(
    summary(fit), predict(fit, fit$data), tidy(with_cov(fit, "cluster")), coef(update(fit, G = 1)),
    forecast(fit, 2, data.frame(x = 1)), test_equal_rows(fit)
  ))
  first <- in_new_session(
    {
      list2env(list(data = panel$data, W = panel$W, power = 2), globalenv())
      fit <- evalq(
        tgnq(y ~ lag(y) + net(W) + I(x^power) + city, data, G = 2, H = 2, effort = "fast"),
        globalenv()
      )
      list(fit = fit, results = eval(uses))
    },
    panel = toy(),
    uses = uses
  )
  expect_identical(in_new_session(eval(uses), fit = first$fit, uses = uses), first$results)

  without <- in_new_session(
    list(summary(fit), residuals(fit), tryCatch(jackknife(fit), tgnq_error = conditionMessage)),
    fit = first$fit,
    variables = c(RETICULATE_PYTHON = file.path(tempdir(), "absent"))
  )
  expect_identical(without[1:2], list(first$results[[1]], residuals(first$fit)))
  expect_match(without[[3]], "install_tgnq()", fixed = TRUE)
})

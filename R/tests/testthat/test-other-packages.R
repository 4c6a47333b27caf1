skip_without_python()
sim <- two_way()$sim
fit <- two_way()$fit
panel <- toy()

test_that("lmtest works on all quantiles", {
  skip_if_not_installed("lmtest")
  table <- lmtest::coeftest(fit)
  expect_equal(rownames(table), rownames(vcov(fit)))
  expect_equal(unname(table[, 4]), tidy(fit)$p.value)
  expect_equal(unname(lmtest::coeftest(fit, tau = 0.3)[, 1]), unname(coef(fit, 0.3)))
  clustered <- lmtest::coeftest(with_cov(fit, "cluster"))
  expect_equal(lmtest::coeftest(fit, se = "cluster"), clustered)
  expect_equal(lmtest::coeftest(fit, vcov, se = "cluster"), clustered)
  expect_equal(lmtest::coeftest(fit, unname(vcov(fit, se = "cluster"))), clustered)
  expect_equal(lmtest::coefci(fit, c("x2", "g1:x1")), confint(fit, c("x2", "g1:x1")))
  expect_error(lmtest::coeftest(fit, diag(2)), "rows and columns of vcov")
})

test_that("car and wald_test() read the names of coef() and vcov()", {
  skip_if_not_installed("car")
  names <- rownames(vcov(fit))[c(2, 43)]
  contrast <- replace(numeric(50), c(2, 43), c(1, -2))
  expected <- c(sum(contrast * coef(fit))^2 / contrast %*% vcov(fit) %*% contrast)
  text <- paste(names[1], "= 2 *", names[2])
  expect_equal(wald_test(fit, text)$statistic[[1]], expected)
  expect_equal(car::linearHypothesis(fit, text)$Chisq[2], expected)
  expect_equal(car::linearHypothesis(fit, contrast)$Chisq[2], expected)
  everywhere <- car::linearHypothesis(fit, c("g1:x1 - g2:x1", "g1:x2"), rhs = 0:1)
  expect_equal(everywhere$Df[2], 10)
  expect_equal(everywhere$Chisq[2], wald_test(fit, "g1:x1 = g2:x1, g1:x2 = 1")$statistic[[1]])
  expect_error(car::linearHypothesis(fit, text, se = "cluster"), "with_cov")

  thirds <- tgnq(y ~ x, panel, G = 1, tau = c(1, 2) / 3)
  expect_equal(wald_test(thirds, rownames(vcov(thirds))[3])$p.value, tidy(thirds)$p.value[3])
})

test_that("tidy() and glance() answer modelsummary's calls", {
  table <- tidy(fit, conf.int = TRUE, conf.level = 0.9, vcov = NULL, coef_rename = FALSE, tau = 0.5)
  expect_equal(setNames(table$estimate, sub(" ", ":", table$term)), coef(fit, 0.5))
  expect_equal(glance(fit, gof_map = NULL, tau = 0.5)$nobs, nobs(fit))
})

test_that("terms, the model frame and na.action are as for lm()", {
  data <- panel$data
  data$x[40] <- NA
  W <- panel$W
  model <- y ~ lag(y, 1:2) + net(W) + log(abs(x))
  fit <- pooled(model, data, na.action = na.exclude)
  expect_equal(labels(terms(fit)), c("lag(y, 1)", "lag(y, 2)", "net(W)", "log(abs(x))"))
  frame <- model.frame(fit)
  expected <- model.frame(y ~ y1 + y2 + log(abs(x)), by_hand(list(data = data, W = W)))
  expect_equal(frame, expected, ignore_attr = TRUE)
  expect_equal(model.response(frame) - na.omit(residuals(fit)), fitted(fit)[rownames(frame)],
    ignore_attr = TRUE
  )
  expect_equal(unname(which(is.na(residuals(fit)))), c(1:24, 40))
  expect_length(residuals(update(fit, na.action = "na.omit")), 275)
  expect_error(pooled(model, data, na.action = na.fail), "missing values in 'x'")
  expect_equal(nobs(pooled(model, panel, na.action = na.fail)), 276)
  expect_error(pooled(model, data, na.action = na.pass), "na.omit, na.exclude or na.fail")
  expect_equal(labels(terms(update(fit, . ~ . - lag(y, 2)))), labels(terms(fit))[-2])
})

test_that("anova() is quantreg's Wald test, and AIC() says why it is not there", {
  skip_if_not_installed("quantreg")
  hand <- by_hand(panel)[-(1:12), ]
  small <- pooled(y ~ lag(y), panel)
  ours <- anova(small, pooled(y ~ lag(y) + city, panel))
  theirs <- suppressWarnings(
    anova(quantreg::rq(y ~ y1, 0.43, hand), quantreg::rq(y ~ y1 + city, 0.43, hand))
  )
  expect_equal(ours$Chisq / ours$Df, theirs$table$Tn, tolerance = 1e-3)
  expect_equal(anova(fit)$Chisq, test_equal_quantiles(fit)$statistic[[1]])
  expect_error(anova(small, pooled(y ~ lag(y) + lag(y, 2), panel)), "differ in their rows")
  expect_error(anova(small, pooled(y ~ lag(x), panel)), "all the terms")
  clustered <- with_cov(pooled(y ~ lag(y, 1:8), panel), "cluster")
  joint <- anova(update(small, subset = time > sort(unique(time))[8]), clustered)
  expect_match(attr(joint, "heading")[3], "Hotelling")
  for (method in list(AIC, BIC, logLik)) expect_error(method(fit), "qic", class = "tgnq_error")
  expect_error(model.matrix(fit), "depend on the groups")
})

test_that("tables go to LaTeX and HTML, and names stay text", {
  small <- pooled(y ~ I(time %% 2) + x, panel)
  estimate <- sprintf("%.3f", coef(small)[["g1:x"]])
  expect_match(tgnq_table(small), paste0("toprule.*time\\\\%\\\\%2.*", estimate))
  expect_match(tgnq_table(small, standalone = TRUE), "documentclass")
  file <- withr::local_tempfile(fileext = ".html")
  tgnq_table(list("a <b>" = small, with_cov(small, "iid")), file = file, digits = 5)
  page <- paste(readLines(file, encoding = "UTF-8"), collapse = "")
  expect_match(page, paste0("a &lt;b&gt;.*\\(2\\).*", sprintf("%.5f", coef(small)[["g1:x"]])))
  expect_output(print(tgnq_table(tgnq_select(y ~ x, panel, G = 1), "markdown")), "QIC")
  expect_error(tgnq_table(small, "word"), "'latex', 'html'")
  expect_error(tgnq_table(list(small, 1)), "Expected a fit")
  skip_if_not_installed("knitr")
  expect_match(knitr::knit_print(tgnq_table(small, "html")), "{=html}", fixed = TRUE)
  expect_match(knitr::knit_print(tgnq_table(fit, "markdown")), "net(W)&#91;1", fixed = TRUE)
})

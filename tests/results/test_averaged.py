from dataclasses import replace

import numpy as np

import tgnq


def test_memberships_are_the_likeliest_groups(averaged):
    for side, probabilities in averaged.membership_probabilities.items():
        dim = f"{side}_group"
        np.testing.assert_allclose(probabilities.sum(dim), 1)
        own = probabilities.sel({dim: averaged.memberships[dim].astype(int).to_xarray()})
        np.testing.assert_allclose(own, probabilities.max(dim))
        np.testing.assert_allclose(own, averaged.membership_table()[f"{side}_probability"])


def test_it_has_a_plain_fits_interface(averaged, searched):
    def public(res):
        return {name for name in dir(res) if not name.startswith("_")}

    assert public(searched) - public(averaged) == {"averaged", "jackknife"}
    assert averaged.params.index.equals(searched.params.index)
    assert not np.allclose(averaged.predict(), searched.predict())


def test_any_covariance_adds_the_variance_between_draws(averaged):
    def errors(between):
        average = replace(averaged._average, between=between)
        records = averaged._panel, averaged.taus, "general", averaged._fit
        return tgnq.AveragedResults(*records, average=average).with_cov("cluster").bse

    size = len(averaged.params)
    np.testing.assert_allclose(errors(np.eye(size)) ** 2 - errors(np.zeros((size, size))) ** 2, 1)


def test_the_summary_reports_mixing(averaged, prose):
    def summary(rhat):
        average = replace(averaged._average, rhat=rhat)
        records = averaged._panel, averaged.taus, "general", averaged._fit
        return prose(tgnq.AveragedResults(*records, average=average).summary())

    assert "chains disagree" in summary(3.0)
    assert "chains disagree" not in summary(1.0)
    assert "2 chains of 20 draws" in summary(1.0)

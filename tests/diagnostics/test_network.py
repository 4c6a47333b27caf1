from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tgnq
from tgnq.errors import OptionError
from tgnq.formula.shuffled import Shuffler

PLAIN = "y ~ lag(y) + net(W)"


def fit(data, formula=PLAIN, G=1, H=1, **options):
    return tgnq.TGNQ.from_formula(formula, data, **options).fit(G, H, effort="fast")


def test_a_real_network_beats_every_shuffle(draw):
    test = fit(draw(theta=(0.5, 0.5)), G=2, H=2).test_network(19)
    assert (test.p_value, test.rivals, len(test.placebo_losses)) == (0.05, 0, 19)
    assert test.loss < test.placebo_losses.min() and test.statistic > 0
    assert "does not prove transmission" in " ".join(str(test).split())
    (panel,) = test.plot().axes
    assert sum(bar.get_height() for bar in panel.patches) == 19
    assert panel.lines[0].get_xdata()[0] == test.loss


def test_an_unrelated_network_ranks_at_random_though_the_model_is_wrong(draw):
    tests = [fit(draw(s, levels=1, N=14, T=20), H=2).test_network(3, s) for s in range(24)]
    ranks = np.bincount([test.rivals for test in tests], minlength=4)
    assert ranks.min() >= 2 and ranks.max() <= 11


def test_the_early_stop_cuts_the_same_sequence_however_it_is_run(draw):
    res = fit(draw(1))
    whole = res.test_network(60, early_stop=False)
    as_good = np.flatnonzero(whole.placebo_losses <= whole.loss)
    assert whole.loss == pytest.approx(res.loss)
    assert whole.p_value == (len(as_good) + 1) / 61
    for n_jobs in (1, 3):
        early = res.test_network(60, n_jobs=n_jobs)
        np.testing.assert_array_equal(early.placebo_losses, whole.placebo_losses[: as_good[9] + 1])
        assert early.p_value == 10 / (as_good[9] + 1)
    assert "stopped early" in str(early) and "not prove it irrelevant" in " ".join(
        str(early).split()
    )


def test_the_nodes_names_do_not_matter(draw):
    data, names = draw(), np.random.default_rng(0).permutation(30)
    one, other = (
        fit(panel, H=2).test_network(3).placebo_losses
        for panel in (data, data.assign_coords(node=names, target=names))
    )
    np.testing.assert_allclose(one, other, rtol=1e-6)


def test_a_network_that_no_shuffle_changes_cannot_be_tested(draw):
    data = draw(N=8)
    test = fit(data.assign(W=data.W * 0 + 1 - np.eye(8))).test_network(19)
    assert np.isnan(test.p_value) and "cannot apply" in str(test)


def test_one_of_several_networks(draw):
    res = fit(draw(theta=(0.5, 0.5)), PLAIN + " + net(V) + net(W, lag=2)")
    assert res.test_network(19, network="W").p_value == 0.05
    assert res.test_network(19, network=["V"]).p_value > 0.05
    assert res.test_network(1).networks == ("W", "V")
    with pytest.raises(OptionError, match="network must be one of 'W', 'V'"):
        res.test_network(network="U")


@pytest.mark.parametrize(
    "terms",
    [
        "net(W) + net(W, stage=2) + net(V)",
        "slag(x, W):z + lag(slag(y, W)) + slag(x, V) + C(node % 3)",
        "net(W, of=slag(x, W)) + fe(node)",
    ],
)
def test_a_shuffle_is_the_model_on_the_permuted_network(draw, terms, tmp_path):
    data, order = draw(T=12), np.random.default_rng(1).permutation(30)
    data["z"], data["w"] = data.x**2, 1 + abs(data.x)
    data["y"][4, -1] = np.nan
    moved = data.assign(W=(data.W.dims, data.W.to_numpy()[order][:, order]))
    fit(data, f"y ~ {terms}", weights="w").save(tmp_path / "fit.nc")
    got = Shuffler(tgnq.load(tmp_path / "fit.nc")._panel, ["W"])(order)
    wanted = tgnq.TGNQ.from_formula(f"y ~ {terms}", moved, weights="w")._panel.arrays
    cols = np.arange(30) % 2
    np.testing.assert_allclose(got.regressors(cols, 2), wanted.regressors(cols, 2), atol=1e-12)


def test_gaps_do_not_give_an_unrelated_network_away(draw):
    p_values = []
    for seed in range(12):
        data, rng = draw(seed), np.random.default_rng(seed)
        data["W"][:] = np.roll(np.eye(30), 1, axis=1)  # one followee, who is often missing
        data["y"] = data.y.where(rng.random(data.y.shape) > 0.15) + 5
        p_values.append(fit(data).test_network(19, seed).p_value)
    assert 0.3 < np.mean(p_values) < 0.8


def test_strata_keep_what_a_network_shares_with_its_labels(draw):
    data, rng, sectors = draw(T=150), np.random.default_rng(0), np.arange(30) % 3
    lasting = 2 * np.cumsum(rng.normal(size=(3, 150)), axis=1) / 5
    within = (sectors[:, None] == sectors) * (rng.random((30, 30)) < 0.5) * (1 - np.eye(30))
    data = data.assign(y=data.y + lasting[sectors], W=(data.W.dims, within))
    res = fit(data.assign(sector=("node", sectors)))
    assert res.test_network(19).p_value == 0.05
    by_name, by_labels = (res.test_network(19, strata=s) for s in ("sector", pd.Series(sectors)))
    assert by_name.p_value == by_labels.p_value > 0.05
    with pytest.raises(OptionError, match="one label for each node"):
        res.test_network(strata="x")


def test_a_brief_search_that_misses_the_optimum_is_owned_up_to(draw):
    res = fit(draw(1))
    assert "little power" not in res.test_network(19).note
    res._fit = replace(res._fit, search_loss=res.loss / 1.05)
    assert "5.0% above the fit's own loss" in res.test_network(19).note


def test_slag_alone_is_tested(draw):
    data = draw(theta=(0.5, 0.5))
    assert fit(data, "y ~ lag(y) + slag(lag(y), W)").test_network(19).p_value == 0.05
    with pytest.raises(OptionError, match="needs a network"):
        fit(data, "y ~ lag(y)").test_network()


@pytest.mark.parametrize(
    "bad", [{"permutations": 0}, {"seed": -1}, {"early_stop": "no"}, {"n_jobs": 0}, {"network": []}]
)
def test_bad_options(draw, bad):
    with pytest.raises(OptionError, match=next(iter(bad))):
        fit(draw()).test_network(**bad)

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tgnq
from tgnq.errors import OptionError, TooLargeError

TAUS = (0.07, 0.5, 0.93)
PLAIN = "y ~ lag(y) + net()"


def panel(N=8, T=300, seed=0, effect=0.0, shared=0.0):
    """The first half of the nodes moves the second half, a period later."""
    rng = np.random.default_rng(seed)
    y = rng.normal(size=(N, T)) + shared * rng.normal(size=T)
    y[N // 2 :, 1:] += effect * y[: N // 2, :-1].mean(axis=0)
    coords = {"node": [f"n{i:02}" for i in range(N)], "time": np.arange(T)}
    return xr.Dataset({"y": (("node", "time"), y), "x": ("time", rng.normal(size=T))}, coords)


def model(data, formula=PLAIN, taus=TAUS, **options):
    return tgnq.TGNQ.from_formula(formula, data, taus=taus, **options)


def by_definition(res, tau, n_lags, steps, center):
    residuals = res.resid.sel(tau=tau).to_pandas().T
    sigma = (residuals - center * residuals.mean()).fillna(0).to_numpy()
    counts = residuals.notna().to_numpy(float)
    sigma = sigma.T @ sigma / (counts.T @ counts)
    B = [res.transition_matrix(tau, lag=lag + 1).toarray() for lag in range(n_lags)]
    psi = [np.eye(len(sigma))]
    for h in range(1, steps):
        psi.append(sum(B[lag] @ psi[h - 1 - lag] for lag in range(min(h, n_lags))))
    shares = sum((one @ sigma) ** 2 for one in psi) / np.diag(sigma)
    return 100 * shares / shares.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("effects", ["", " + fe(node) + fe(time)"])
def test_shares_follow_the_definition_with_two_lags_gaps_and_effects(center, effects):
    data = panel(effect=0.8, shared=0.5)
    data["y"][2, 10:30] = np.nan
    W = (np.random.default_rng(0).random((8, 8)) < 0.5) * (1 - np.eye(8))
    built = model(data, "y ~ lag(y, 1:2) + net(W, lag=1:2)" + effects, networks={"W": W})
    res = built.fit(2, 2, effort="fast")
    found = res.connectedness(6, center, rotations=0).dataset.sel(tau=0.07)
    shares = by_definition(res, 0.07, 2, 6, center)
    np.testing.assert_allclose(found["shares"], shares, atol=1e-5)
    others = shares - np.diag(np.diag(shares))
    np.testing.assert_allclose(found["net"], others.sum(axis=0) - others.sum(axis=1), atol=1e-5)
    assert found["total"] == pytest.approx(others.sum() / 8, abs=1e-5)
    block = others[found["rows"] == 1][:, found["cols"] == 2]
    assert found["group_shares"][0, 1] == pytest.approx(block.sum(axis=1).mean(), abs=1e-5)


def test_a_group_for_each_node_gives_the_published_packages_totals(dy2009):
    """The totals are those of the R package ConnectednessApproach, from QVAR() and FEVD()."""
    built = model(dy2009, taus=(0.05, 0.5, 0.95), freq="observed")
    own = pd.Series(range(19), built.panel.indexes["node"])
    found = built.fit(row_groups=own, col_groups=own).connectedness(center=False).dataset
    np.testing.assert_allclose(found["total"], [92.14, 65.27, 91.68], atol=0.006)
    assert (found["baseline"][[0, 2]] > 85).all() and found["baseline"][1] < 6


@pytest.mark.parametrize("averaged", [False, True])
def test_noise_stays_near_its_baseline_and_a_real_effect_does_not(averaged):
    def measured(**truth):
        res = model(panel(12, 400, **truth)).fit(2, 2, effort="fast")
        return (res.averaged() if averaged else res).connectedness().dataset

    noise, real = measured(), measured(effect=1.5)
    assert (abs(noise["total"] - noise["baseline"]) < 3).all()
    assert (real["total"] - real["baseline"] > 10).all()
    assert (real["net"][:, :6] > 0).all() and (real["net"][:, 6:] < 0).all()


def test_intervals_hold_the_true_total_of_a_common_shock():
    true = 100 * 7 * 0.25 / (1 + 7 * 0.25)  # all correlations are one half
    covered = []
    for seed in range(10):
        res = model(panel(seed=seed, shared=1), taus=0.5).fit(1, 1, cov_type="cluster")
        found = res.connectedness(intervals=True, draws=80, rotations=0).dataset
        covered.append(found["total_lower"] < true < found["total_upper"])
        assert found["total_upper"] - found["total_lower"] < 20
    assert np.sum(covered) >= 8


def test_intervals_reach_zero_where_noise_alone_makes_a_high_total():
    y = np.random.default_rng(0).normal(size=(40, 80))
    res = model(xr.Dataset({"y": (("node", "time"), y)}), taus=0.5).fit(1, 1)
    found = res.connectedness(intervals=True, draws=80, rotations=0).dataset
    assert found["total"] > 25 and found["total_lower"] < 1


def test_the_report_exports_plots_and_is_restored(tmp_path):
    data = panel(effect=1).assign_coords(node=["=1+1", "<b>", "$a_$", *"defgh"])
    res = model(data).fit(2, 2, effort="fast")
    report = res.connectedness(intervals=True, draws=40)
    assert "Baseline" in str(report) and "&lt;b&gt;" in report.as_html()
    numbers = pd.read_csv(io.StringIO(report.as_csv()))
    np.testing.assert_allclose(numbers["net"], report.dataset["net"].data.ravel())
    table = report.table(0.93)
    assert table.loc["To others", "From others"] == report.dataset["total"][2]
    assert table.iloc[:8, :8].sum(axis=1).round(6).eq(100).all()
    report.plot().savefig(io.BytesIO())
    report.dataset.to_netcdf(tmp_path / "found.nc", engine="h5netcdf")
    assert str(tgnq.Connectedness(xr.load_dataset(tmp_path / "found.nc"))) == str(report)
    res.save(tmp_path / "fit.nc")
    again = tgnq.load(tmp_path / "fit.nc").connectedness(intervals=True, draws=40, n_jobs=2)
    xr.testing.assert_allclose(again.dataset, report.dataset)


def test_a_node_outside_the_loss_is_nan_with_a_reason():
    res = model(panel(shared=1), subset="node != 'n03'").fit(1, 1)
    with pytest.warns(tgnq.TGNQWarning) as said:
        found = res.connectedness().dataset
    assert "no shares for 'n03'" in str(said[-1].message)
    assert found["net"].isnull().all("tau").data.tolist() == [i == 3 for i in range(8)]
    np.testing.assert_allclose(found["total"], found["from_others"].mean("node"))


def test_an_unstable_fit_is_finite_and_warned_of():
    data = panel(T=60)
    data["y"] += 1.2 ** np.arange(60)
    with pytest.warns(tgnq.TGNQWarning, match="unstable"):
        found = model(data, "y ~ lag(y)").fit(1).connectedness(5000, rotations=0).dataset
    np.testing.assert_allclose(found["shares"].sum("sender"), 100)


def test_too_many_nodes_are_refused():
    with pytest.raises(TooLargeError, match="at most 2,000 nodes"):
        model(panel(2001, 5), "y ~ lag(y)").fit(1).connectedness()


def test_a_window_is_the_fit_to_its_periods_and_reads_nothing_later():
    data, formula = panel(T=101, effect=1), PLAIN + " + scale(x)"
    groups = dict.fromkeys(["row_groups", "col_groups"], pd.Series(np.arange(8) // 4, data.node))
    rolled = model(data, formula).connectedness(window=41, every=25, **groups).dataset
    assert rolled["time"].data.tolist() == [41, 66, 91]
    alone = model(data.sel(time=slice(25, 66)), formula).fit(**groups).connectedness().dataset
    np.testing.assert_allclose(rolled["shares"].sel(time=66), alone["shares"], atol=1e-6)

    changed = data.where(data.time <= 66, 5 * data)
    first, second = (
        model(one, formula).connectedness(2, 2, window=41, every=25, effort="fast", n_jobs=jobs)
        for one, jobs in ((data, 1), (changed, 2))
    )
    xr.testing.assert_allclose(*(one.dataset.isel(time=[0, 1]) for one in (first, second)))
    assert "3 of 41 periods" in str(first) and len(first.to_frame()) == 9
    assert len(first.plot().axes[0].lines) == 7


@pytest.mark.parametrize("bad", [{"window": 400}, {"every": 0}, {"center": "no"}, {"steps": 0}])
def test_bad_options(bad):
    with pytest.raises(OptionError, match=next(iter(bad))):
        model(panel()).connectedness(1, 1, **bad)

import dataclasses
import os
import pickle
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tgnq
from tgnq.errors import FileError, TGNQWarning
from tgnq.storage import archive

pytestmark = pytest.mark.filterwarnings("ignore::tgnq.errors.TGNQWarning")

NAMES = ["a_b & <i>", "50%", "=1+1", "北京", "007", "NA", *map(str, range(100, 114))]
KINDS = ["plain", "averaged", "jackknifed", "grid", "arrays", "no network"]


@pytest.fixture(scope="module")
def sample():
    return tgnq.simulate.panel(N=len(NAMES), T=40, mean_degree=4)


@pytest.fixture(scope="module")
def data(sample):
    data = sample.data.assign_coords(dict.fromkeys(sample.data["W"].dims, NAMES))
    return data.assign(kind=("time", ["odd", "even"] * 20))


@pytest.fixture(scope="module")
def fits(sample, data):
    def model(formula):
        return tgnq.TGNQ.from_formula(formula, data.isel(time=slice(34)), taus=[0.3, 0.7])

    full = model("y ~ lag(y) + net(W) + scale(x1) + poly(x2, 2) + C(kind)")
    plain = full.fit(2, 2, effort="fast", cov_type="driscoll-kraay", cov_options={"lags": 1})
    return {
        "plain": plain,
        "averaged": plain.averaged(),
        "jackknifed": model("y ~ lag(y) + net(W) + fe(node)").fit(2, 1, effort="fast").jackknife(),
        "grid": full.select([1, 2], [1, 2], effort="fast", criterion="holdout", holdout=3),
        "arrays": tgnq.TGNQ(sample.data["y"].values, None, sample.network).fit(1, 1),
        "no network": model("y ~ lag(y)").fit(1),
    }


@pytest.fixture
def saved(fits, tmp_path):
    fits["plain"].save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.mark.parametrize("kind", KINDS)
def test_round_trip(fits, data, tmp_path, kind):
    original = fits[kind]
    original.save(tmp_path / "first.nc")
    tgnq.load(tmp_path / "first.nc").save(tmp_path / "second.nc")
    loaded = tgnq.load(tmp_path / "second.nc")
    assert type(loaded) is type(original)
    assert loaded.summary().as_text() == original.summary().as_text()
    if kind == "grid":
        pd.testing.assert_frame_equal(loaded.table, original.table, check_exact=True)
        loaded, original = loaded[2, 2], original[2, 2]
    pd.testing.assert_frame_equal(loaded.tidy(), original.tidy(), check_exact=True)
    pd.testing.assert_frame_equal(loaded.memberships, original.memberships)
    xr.testing.assert_identical(loaded.predict(), original.predict())
    pd.testing.assert_series_equal(loaded.with_cov("iid").bse, original.with_cov("iid").bse)
    if kind != "arrays":
        new = data.isel(time=slice(33, None))
        xr.testing.assert_identical(loaded.predict(new), original.predict(new))


def test_the_format_names_every_field_of_the_records(fits, tmp_path):
    """A field added to a record must be added to the format, and read with a default."""
    results = fits["averaged"]
    results.save(tmp_path / "fit.nc")
    contents = archive.read_archive(tmp_path / "fit.nc")
    saved = contents.description
    for record, prefix, entry in [
        (results._fit, "fit.", saved["fit"]),
        (results._fit.options, "", saved["fit"]["options"]),
        (results._fit.estimate, "fit.", [*saved["fit"]["estimate"], "effects"]),
        (results._average, "average.", [*saved["average"], "mixture"]),
        (results._covariance, "", [*saved["covariance"], "matrix"]),
    ]:
        names = [field.name for field in dataclasses.fields(record)]
        assert [n for n in names if n not in entry and prefix + n not in contents.arrays] == []


def test_transforms_keep_the_state_of_the_fit(saved, data):
    loaded = tgnq.load(saved)
    # Were x1 scaled afresh on these three periods, the predictions would not be the fitted values.
    again = loaded.predict(data.isel(time=slice(5, 8)))
    xr.testing.assert_allclose(again, loaded.fittedvalues.sel(time=again.time))


def test_a_new_process_gives_the_same_summary_and_predictions(fits, data, tmp_path):
    new, kinds = data.isel(time=slice(33, None)), KINDS[:4]
    for kind in kinds:
        fits[kind].save(tmp_path / f"{kind}.nc")
    (tmp_path / "in.pkl").write_bytes(pickle.dumps((new, {kind: fits[kind] for kind in kinds})))
    script = """
import pickle, tgnq
new, fits = pickle.load(open("in.pkl", "rb"))
both = [(kind, it) for kind in fits for it in (fits[kind], tgnq.load(kind + ".nc"))]
out = [(k, it.summary().as_text(), getattr(it, "best", it).predict(new)) for k, it in both]
with open("out.pkl", "wb") as file:
    pickle.dump(out, file)
"""
    environment = os.environ | {"PYTHONPATH": os.path.dirname(tgnq.__path__[0])}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    outcomes = pickle.loads((tmp_path / "out.pkl").read_bytes())
    assert len(outcomes) == 2 * len(kinds)
    for kind, text, predictions in outcomes:
        assert text == fits[kind].summary().as_text()
        xr.testing.assert_identical(
            predictions, getattr(fits[kind], "best", fits[kind]).predict(new)
        )


def test_loading_and_summarising_do_not_run_the_formula(data, tmp_path):
    marker = tmp_path / "ran"
    formula = f"y ~ lag(y) + net(W) + I(x1 + len(str(np.savetxt({marker.as_posix()!r}, [0]))))"
    tgnq.TGNQ.from_formula(formula, data).fit(1, 1).save(tmp_path / "fit.nc")
    marker.unlink()
    loaded = tgnq.load(tmp_path / "fit.nc")
    assert loaded.formula == formula
    assert "Check loss" in loaded.summary().as_text()
    assert loaded.with_cov("cluster").bse.notna().all()
    assert loaded.predict().notnull().all()
    assert not marker.exists()
    loaded.predict(data)
    assert marker.exists()


def test_a_function_of_the_callers_is_not_stored(data, tmp_path):
    def twice(x):
        return 2 * x

    results = tgnq.TGNQ.from_formula("y ~ lag(y) + net(W) + twice(x1)", data).fit(1, 1)
    with pytest.warns(TGNQWarning, match="twice"):
        results.save(tmp_path / "fit.nc")
    loaded = tgnq.load(tmp_path / "fit.nc")
    assert loaded.loss == results.loss
    with pytest.raises(tgnq.TGNQError, match="twice"):
        loaded.predict(data)


def test_the_file_is_plain_netcdf(saved, fits, tmp_path):
    dataset = xr.load_dataset(saved, engine="h5netcdf")
    assert dataset.attrs["tgnq_format_version"] == 3
    assert {variable.dtype.kind for variable in dataset.variables.values()} <= set("biuf")
    np.testing.assert_array_equal(dataset["fit.coefs"][..., :2], fits["plain"].theta)
    dataset.to_netcdf(tmp_path / "copy.nc", engine="h5netcdf")
    assert tgnq.load(tmp_path / "copy.nc").loss == fits["plain"].loss


@pytest.mark.parametrize("kept", [0.0, 0.0001, 0.01, 0.5, 0.999])
def test_a_truncated_file(saved, kept):
    raw = saved.read_bytes()
    saved.write_bytes(raw[: int(kept * len(raw))])
    with pytest.raises(FileError, match="cut short" if kept else "empty"):
        tgnq.load(saved)


def test_a_changed_number(saved):
    with h5py.File(saved, "r+") as file:
        file["fit.coefs"][0, 0, 0] += 1e-9
    with pytest.raises(FileError, match="checksum"):
        tgnq.load(saved)


def test_a_newer_file(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["tgnq_format_version"] = 4
        del file["description"]
    with pytest.raises(FileError, match=r"version 4.*Upgrade tgnq"):
        tgnq.load(saved)


def test_foreign_files(saved, fits, sample, tmp_path):
    sample.data.to_netcdf(tmp_path / "data.nc", engine="h5netcdf")
    (tmp_path / "fit.pkl").write_bytes(pickle.dumps(fits["plain"]))
    for name in ("data.nc", "fit.pkl"):
        with pytest.raises(FileError, match="not a fit saved by tgnq"):
            tgnq.load(tmp_path / name)
    with pytest.raises(FileError, match="is a saved fit"):
        tgnq.read_panel(saved)


def test_a_link_to_another_file_is_not_followed(saved):
    with h5py.File(saved, "r+") as file:
        file["extra"] = h5py.ExternalLink("other.nc", "/")
    with pytest.raises(FileError, match="is a link"):
        tgnq.load(saved)


def test_groups_out_of_range_are_refused_even_with_a_valid_checksum(saved):
    contents = archive.read_archive(saved)
    contents.arrays["fit.cols"][0] = 99
    archive.write_archive(contents, saved)
    with pytest.raises(FileError, match="a group that does not exist"):
        tgnq.load(saved)


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_save_leaves_the_old_file(saved, fits, monkeypatch, failure):
    def fail(*_):
        raise failure

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises((KeyboardInterrupt, FileError)):
        fits["grid"].save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_places_that_cannot_be_written(fits, tmp_path):
    with pytest.raises(FileError, match="no folder"):
        fits["plain"].save(tmp_path / "absent" / "fit.nc")
    with pytest.raises(FileError, match="is a folder"):
        fits["plain"].save(tmp_path)

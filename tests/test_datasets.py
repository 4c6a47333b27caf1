import functools
import hashlib
import os
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pooch
import pytest
import rdata
import xarray as xr

from tgnq import datasets
from tgnq.errors import FileError
from tgnq.formula.build import panel_from_formula


def test_us_income():
    data = datasets.load_us_income()
    assert (data.sizes["node"], int(data.time[0]), int(data.time[-1])) == (48, 1929, 2009)
    assert float(data.y.sel(node="Alabama", time=1930)) == pytest.approx(100 * (267 / 323 - 1))
    np.testing.assert_array_equal(data.W, data.W.to_numpy().T)
    assert list(data.target[data.W.sel(node="Washington") > 0]) == ["Idaho", "Oregon"]
    assert (data.south.sum(), data.war.sum()) == (16, 5)
    panel = panel_from_formula("y ~ lag(y) + net(W) + lag(relative_income) + region + war", data)
    assert (panel.arrays.nobs, panel.dropped) == (48 * 79, {"initial period": 96})


def test_weibo(weibo):
    assert (weibo.y.shape, weibo.W.sum()) == ((355, 78), 17_432)
    np.testing.assert_array_equal(weibo.weekend, weibo.indexes["time"].day_of_week >= 5)
    assert weibo.holiday.sel(time="2014-01-31") == 1
    assert (weibo.beijing * weibo.shanghai).sum() == 0


def test_wind(wind):
    assert (wind.y.shape, wind.station[2]) == ((102, 721), "RHYL")
    np.testing.assert_allclose(np.exp(wind.y[0, :3]), [9, 12, 11])
    assert list(wind.target[wind.W.sel(node=1) > 0]) == [2, 16]
    np.testing.assert_array_equal(wind.W, wind.W.to_numpy().T)


def test_chickenpox(chickenpox):
    assert (chickenpox.y.shape, chickenpox.W.sum()) == ((20, 521), 82)
    np.testing.assert_allclose(chickenpox.y.std("time"), 1)
    assert list(chickenpox.target[chickenpox.W.sel(node="Budapest") > 0]) == ["Pest"]


@pytest.mark.parametrize("name", ["Weibo", "wind", "chickenpox", "stocks"])
def test_the_pinned_hash_is_that_of_the_file(name, request):
    request.getfixturevalue(name.lower())
    for url, digest in datasets._DOWNLOADS[name].items():
        file = Path(os.environ["TGNQ_DATA_DIR"], url.rpartition("/")[2])
        assert hashlib.sha256(file.read_bytes()).hexdigest() == digest


def test_stocks_are_standardised_by_their_past_alone(stocks):
    assert stocks.z.shape == (125, 1884) and len(np.unique(stocks["exchange"])) == 3
    apple = stocks.sel(node="AAPL")
    np.testing.assert_allclose(apple.y[1:], 100 * np.diff(np.log(apple.price)))
    weights = 0.5 ** (np.arange(1883)[::-1] / 20)
    size = np.average(abs(apple.y[:-1]), weights=weights)
    assert apple.z[-1].item() == pytest.approx(apple.y[-1].item() / size)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve a made-up file of the Weibo layout on loopback, in place of the real address."""
    folder = tmp_path / "served"
    folder.mkdir()
    names = ["1", *datasets._WEIBO_COLUMNS.values()]
    traits = xr.DataArray(np.arange(24.0).reshape(3, 8), {"dim_1": names}, ["dim_0", "dim_1"])
    objects = {"Ymat": np.ones((3, 4)), "Amat": np.eye(3), "Xt": np.zeros((4, 2))}
    rdata.write_rda(folder / "weibo.rda", objects | {"Xi": traits.to_pandas()})

    handler = functools.partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as http:
        digest = hashlib.sha256((folder / "weibo.rda").read_bytes()).hexdigest()
        for name, urls in datasets._DOWNLOADS.items():
            local = (f"http://127.0.0.1:{http.server_port}/{u.rpartition('/')[2]}" for u in urls)
            monkeypatch.setitem(datasets._DOWNLOADS, name, dict.fromkeys(local, digest))
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.delenv("TGNQ_DATA_DIR", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        http.file = folder / "weibo.rda"
        yield http
        http.shutdown()


def test_the_download_is_cached(server):
    first = datasets.load_weibo()
    assert list(first.tenure) == [2, 10, 18]
    server.file.unlink()
    assert datasets.load_weibo().identical(first)


def test_a_download_with_the_wrong_hash_is_not_kept(server, tmp_path):
    server.file.write_bytes(b"something else")
    with pytest.raises(FileError, match="hash is wrong"):
        datasets.load_weibo()
    assert not list((tmp_path / "cache").iterdir())


def test_offline_says_where_to_get_the_file(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(FileError, match=r"Get http://127.*weibo.rda.*TGNQ_DATA_DIR"):
        datasets.load_weibo()
    with pytest.raises(FileError, match=r"Get http://127.*vswind.rda.*load_wind\(\)"):
        datasets.load_wind()


def test_a_local_file_needs_no_download(server, tmp_path, monkeypatch):
    monkeypatch.setenv("TGNQ_DATA_DIR", str(server.file.parent))
    assert datasets.load_weibo().identical(datasets.load_weibo(server.file))
    assert datasets.load_weibo(str(server.file.parent)).y.shape == (3, 4)
    assert not (tmp_path / "cache").exists()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_missing_or_foreign_file(server, tmp_path):
    with pytest.raises(FileError, match="no file"):
        datasets.load_weibo(tmp_path / "absent.rda")
    server.file.write_bytes(server.file.read_bytes()[:50])
    with pytest.raises(FileError, match="not the Weibo data"):
        datasets.load_weibo(server.file)
    with pytest.raises(FileError, match="not the chickenpox data"):
        datasets.load_chickenpox(server.file)

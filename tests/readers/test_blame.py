"""Whose fault it is when a file cannot be read."""

import errno
import gzip
import warnings

import pandas as pd
import pytest
import xarray as xr

from tgnq import read_panel
from tgnq.errors import FileError

PANEL = pd.DataFrame({"node": ["a", "b"], "time": 1, "y": [1.5, 2.5]})


@pytest.fixture
def parquet(tmp_path):
    PANEL.to_parquet(tmp_path / "p.parquet")
    return tmp_path / "p.parquet"


def test_a_file_that_is_cut_short_is_damaged(parquet, read):
    for name, raw in [("a.parquet", parquet.read_bytes()), ("a.csv.gz", gzip.compress(b"a,b" * 9))]:
        with pytest.raises(FileError, match="is damaged"):
            read(raw[:-12], name)


def test_a_sound_file_that_a_library_fails_on_is_not(tmp_path):
    times = ("time", [0, 1], {"units": "fortnights since 2000-01-01"})
    xr.Dataset({"y": ("time", [1, 2])}, {"time": times}).to_netcdf(
        tmp_path / "p.nc", engine="scipy"
    )
    with pytest.raises(FileError, match=r"^xarray could not read.*fortnights"):
        read_panel(tmp_path / "p.nc")


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (AttributeError("no such thing"), r"could not read .*AttributeError: no such thing"),
        (ImportError("no engine"), "a library does not load"),
        (MemoryError(), "not enough memory"),
        (OSError(errno.EIO, "Input/output error"), "the system reports"),
    ],
)
def test_other_failures_are_named(parquet, monkeypatch, error, message):
    def fail(_):
        raise error

    monkeypatch.setattr(pd, "read_parquet", fail)
    with pytest.raises(FileError, match=message):
        read_panel(parquet)


def test_the_warning_of_a_library_reaches_the_user(parquet, monkeypatch):
    def read_with_a_doubt(_):
        warnings.warn("some text was not decoded", UnicodeWarning, stacklevel=1)
        return PANEL

    monkeypatch.setattr(pd, "read_parquet", read_with_a_doubt)
    with pytest.warns(UnicodeWarning):
        read_panel(parquet)
    with warnings.catch_warnings(action="error"), pytest.raises(UnicodeWarning):
        read_panel(parquet)

"""Example data."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tgnq.errors import FileError

__all__ = ["load_us_income", "load_weibo"]

_WEIBO_FILE = "weibo.rda"
_WEIBO_URL = (
    "https://raw.githubusercontent.com/tgnq-repro/TGNQ/"
    "c6e66f0382239574809f0b2a2a3f7ded91c11b05/data/weibo.rda"
)
_WEIBO_SHA256 = "758e399f9db3eb55883ef659cf26a81f4425208076a8ad39248524b404b49c5b"
_WEIBO_COLUMNS = {
    "gender": "gender",
    "tenure": "user_tenure",
    "beijing": "loc_beijing",
    "shanghai": "loc_shanghai",
    "description": "desc_len",
    "posts": "Nweibo",
    "public": "public_account",
}


def load_us_income() -> xr.Dataset:
    """Load the per-capita income of the 48 contiguous US states, 1929–2009.

    The figures are the US Bureau of Economic Analysis's, in current dollars, as
    distributed with PySAL. They ship with the package.

    Returns
    -------
    xarray.Dataset
        ``node`` holds the states' names and ``time`` the years.

        - ``y`` (node, time): growth of income over the previous year, in percent; NaN in 1929.
        - ``income`` (node, time): dollars a person.
        - ``relative_income`` (node, time): income divided by that year's mean over the states.
        - ``W`` (node, target): 1 where two states touch.
        - ``code``, ``division``, ``region`` (node): postal code, and Census division and region.
        - ``south`` (node): 1 in the South region.
        - ``war`` (time): 1 from 1941 to 1945.

    Examples
    --------
    >>> import tgnq
    >>> income = tgnq.datasets.load_us_income()
    >>> income.y.shape
    (48, 81)
    >>> float(income.income.sel(node="Alabama", time=1929))
    323.0
    """
    table = pd.read_csv(_shipped("us_income.csv"), index_col="state")
    borders = pd.read_csv(_shipped("us_contiguity.csv"))
    states = table.index.to_numpy(dtype=object)
    traits = {
        name: table.pop(name).to_numpy(dtype=object) for name in ("code", "division", "region")
    }
    years = table.columns.astype(int).to_numpy()
    income = xr.DataArray(table.to_numpy(dtype=float), [("node", states), ("time", years)])
    touches = pd.crosstab(borders.source, borders.target).loc[states, states]
    return xr.Dataset(
        {
            "y": 100 * (income / income.shift(time=1) - 1),
            "income": income,
            "relative_income": income / income.mean("node"),
            "W": (("node", "target"), touches.to_numpy(dtype=float)),
            **{name: ("node", values) for name, values in traits.items()},
            "south": ("node", (traits["region"] == "South").astype(float)),
            "war": ("time", ((years >= 1941) & (years <= 1945)).astype(float)),
        },
        coords={"target": states},
        attrs={"source": "US Bureau of Economic Analysis, as distributed with PySAL"},
    )


def load_weibo(path: str | os.PathLike[str] | None = None) -> xr.Dataset:
    """Load the paper's Sina Weibo data: 355 users over 78 days from 1 January 2014.

    The file belongs to the paper's authors (Liu, Xu, Fan and Zhu, arXiv 2404.18732) and
    does not ship with the package.

    Parameters
    ----------
    path : path, optional
        ``weibo.rda``, or its folder. By default the file is read from the folder named by
        the environment variable ``TGNQ_DATA_DIR``. If it is not there it is downloaded once
        to your cache folder, and checked against its SHA-256 hash.

    Returns
    -------
    xarray.Dataset
        ``node`` numbers the users from 1 and ``time`` holds dates.

        - ``y`` (node, time): log(1 + posts that day).
        - ``W`` (node, target): 1 where the node follows the target.
        - ``weekend``, ``holiday`` (time).
        - ``gender``, ``tenure``, ``beijing``, ``shanghai``, ``description``, ``posts``,
          ``public`` (node).

    Raises
    ------
    tgnq.errors.FileError
        If the file is missing or damaged, or cannot be downloaded.

    Examples
    --------
    >>> import tgnq
    >>> weibo = tgnq.datasets.load_weibo()  # doctest: +SKIP
    >>> weibo.y.shape  # doctest: +SKIP
    (355, 78)
    """
    if path is not None:
        if not isinstance(path, str | os.PathLike):
            raise FileError(f"path must be the path of {_WEIBO_FILE}; got {path!r}.")
        file = Path(path).expanduser()
        return _read_weibo(file / _WEIBO_FILE if file.is_dir() else file)
    folder = os.environ.get("TGNQ_DATA_DIR")
    if folder and (file := Path(folder).expanduser() / _WEIBO_FILE).is_file():
        return _read_weibo(file)
    return _read_weibo(_download_weibo())


def _shipped(name: str) -> Path:
    """The wheel holds the repository's data/ folder as tgnq/_data."""
    package = Path(__file__).parent
    installed = package / "_data" / name
    return installed if installed.exists() else package.parent / "data" / name


def _download_weibo() -> Path:
    import pooch

    try:
        file = pooch.retrieve(
            _WEIBO_URL,
            known_hash=f"sha256:{_WEIBO_SHA256}",
            fname=_WEIBO_FILE,
            path=pooch.os_cache("tgnq"),
            downloader=pooch.HTTPDownloader(timeout=20),
        )
    except (OSError, ValueError) as error:
        damaged = "SHA256" in str(error)
        cause = "its SHA-256 hash is wrong" if damaged else type(error).__name__
        raise FileError(
            f"Could not download the Weibo data ({cause}). Get {_WEIBO_URL} by other means, then "
            "pass its path to load_weibo() or set TGNQ_DATA_DIR to its folder."
        ) from error
    return Path(file)


def _read_weibo(file: Path) -> xr.Dataset:
    import rdata

    if not file.is_file():
        raise FileError(f"There is no file {file}. The Weibo data are at {_WEIBO_URL}.")
    try:
        objects = rdata.read_rda(file)
        y, traits = np.array(objects["Ymat"], dtype=float), objects["Xi"]
        traits = traits.to_pandas() if isinstance(traits, xr.DataArray) else traits
        weekend, holiday = np.array(objects["Xt"], dtype=float).T
        users = np.arange(1, len(y) + 1)
        return xr.Dataset(
            {
                "y": (("node", "time"), y),
                "W": (("node", "target"), np.array(objects["Amat"], dtype=float)),
                "weekend": ("time", weekend),
                "holiday": ("time", holiday),
                **{new: ("node", np.array(traits[old])) for new, old in _WEIBO_COLUMNS.items()},
            },
            coords={
                "node": users,
                "target": users,
                "time": pd.date_range("2014-01-01", periods=y.shape[1]),
            },
            attrs={"source": "Liu, Xu, Fan and Zhu, arXiv 2404.18732"},
        )
    except Exception as error:  # rdata reports a damaged file in many ways
        raise FileError(
            f"{file} is not the Weibo data ({type(error).__name__}: {error}). The file is at "
            f"{_WEIBO_URL}."
        ) from error

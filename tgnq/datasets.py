"""Example data."""

import json
import os
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tgnq.errors import FileError

__all__ = ["load_chickenpox", "load_stocks", "load_us_income", "load_weibo", "load_wind"]

_HOST = "https://raw.githubusercontent.com"
_QRMDATA = f"{_HOST}/cran/qrmdata/fdf2539473e37d9624e7dbca93f006b762d87eef/data"
# The address and the SHA-256 hash of each file that is not shipped.
_DOWNLOADS = {
    "Weibo": {
        f"{_HOST}/tgnq-repro/TGNQ/c6e66f0382239574809f0b2a2a3f7ded91c11b05/data/weibo.rda": (
            "758e399f9db3eb55883ef659cf26a81f4425208076a8ad39248524b404b49c5b"
        )
    },
    "wind": {
        f"{_HOST}/cran/GNAR/93f1211efc5e495b1afa118cb1bc45d2a637f8b0/data/vswind.rda": (
            "35ea278ef453e8f4b5ee9bcfe0694c740db271f7cdaa07f0c7e08b8c8d5efde4"
        )
    },
    "chickenpox": {
        f"{_HOST}/benedekrozemberczki/pytorch_geometric_temporal/"
        "adefe44265ad8faf239fd6cf3b59b95ca3ee60aa/dataset/chickenpox.json": (
            "724b48cfb274b2ecbb855bdb99b970b5ef9dd3671694fa477435dc1e08293735"
        )
    },
    "stocks": {
        f"{_QRMDATA}/DJ_const.rda": (
            "286458673601ae30a5c8d3bb08cd61d05db0e311bdfca39c5335f27a6fc77375"
        ),
        f"{_QRMDATA}/EURSTX_const.rda": (
            "f603c6fad2410a64a9aa1e49e4a3e3c0d0a6b4a4e569335fed9ab8deb131c7e0"
        ),
        f"{_QRMDATA}/HSI_const.rda": (
            "c6ee6db666fc6094ef1a4ce6de00668c61f20e8172e4a0d85a0cce09a5560ea5"
        ),
    },
}
_WARM_UP = 31  # days that only start the mean size
_EXCHANGES = "New York", "Europe", "Hong Kong"  # of the stocks' three files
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
    return _load("Weibo", path, _read_weibo)


def load_wind(path: str | os.PathLike[str] | None = None) -> xr.Dataset:
    """Load wind speeds at 102 weather stations in England and Wales, at 721 times.

    The figures are the UK Met Office's, under the Open Government Licence 1.0, as prepared for
    the R package GNAR by Knight, Leeming, Nason and Nunes. They do not ship with the package.

    Parameters
    ----------
    path : path, optional
        ``vswind.rda``, or its folder. By default it is read from ``TGNQ_DATA_DIR``, or else
        downloaded once and checked, as by ``load_weibo``.

    Returns
    -------
    xarray.Dataset
        ``node`` numbers the stations and ``time`` the periods, both from 1.

        - ``y`` (node, time): the logarithm of the wind speed.
        - ``W`` (node, target): 1 where GNAR's network ``vswindnet`` joins two nearby stations.
        - ``station``, ``east``, ``north`` (node): a short name, not unique, and the position.

    Raises
    ------
    tgnq.errors.FileError
        If the file is missing or damaged, or cannot be downloaded.

    Examples
    --------
    >>> import tgnq
    >>> tgnq.datasets.load_wind().y.shape  # doctest: +SKIP
    (102, 721)
    """
    return _load("wind", path, _read_wind)


def load_chickenpox(path: str | os.PathLike[str] | None = None) -> xr.Dataset:
    """Load a weekly series of chickenpox cases in Hungary's 19 counties and Budapest.

    The figures are those of PyTorch Geometric Temporal (Rozemberczki and others), under the MIT
    licence. They do not ship with the package.

    Parameters
    ----------
    path : path, optional
        ``chickenpox.json``, or its folder. By default it is read from ``TGNQ_DATA_DIR``, or else
        downloaded once and checked, as by ``load_weibo``.

    Returns
    -------
    xarray.Dataset
        ``node`` holds the counties' names, and ``time`` numbers the 521 weeks from 1.

        - ``y`` (node, time): the source's series, with mean 0 and variance 1 in each county.
        - ``W`` (node, target): 1 where two counties touch, without the source's self-loops.

    Raises
    ------
    tgnq.errors.FileError
        If the file is missing or damaged, or cannot be downloaded.

    Examples
    --------
    >>> import tgnq
    >>> tgnq.datasets.load_chickenpox().y.shape  # doctest: +SKIP
    (20, 521)
    """
    return _load("chickenpox", path, _read_chickenpox)


def load_stocks(path: str | os.PathLike[str] | None = None) -> xr.Dataset:
    """Load daily returns of the Dow Jones, Euro Stoxx 50 and Hang Seng stocks, 2008–2015.

    The prices are Yahoo Finance's, as prepared for the R package qrmdata by Hofert, Hornik and
    McNeil (GPL-2 or GPL-3). They do not ship with the package. The panel has the days on which all
    three markets traded, so fit it with ``freq="observed"``, and the stocks with 97 % of those.

    Parameters
    ----------
    path : path, optional
        The folder with ``DJ_const.rda``, ``EURSTX_const.rda`` and ``HSI_const.rda``. By default
        they are read from ``TGNQ_DATA_DIR``, or else downloaded once, as by ``load_weibo``.

    Returns
    -------
    xarray.Dataset
        ``node`` holds the tickers and ``time`` the dates.

        - ``price`` (node, time): the adjusted close.
        - ``y`` (node, time): the log return, in per cent.
        - ``z`` (node, time): ``y`` over the exponential mean of its earlier sizes (half-life 20).
        - ``exchange`` (node): "New York", "Europe" or "Hong Kong".

    Raises
    ------
    tgnq.errors.FileError
        If a file is missing or damaged, or cannot be downloaded.

    Examples
    --------
    >>> import tgnq
    >>> tgnq.datasets.load_stocks().z.shape  # doctest: +SKIP
    (125, 1884)
    """
    return _load("stocks", path, _read_stocks)


def _shipped(name: str) -> Path:
    """The wheel holds the repository's data/ folder as tgnq/_data."""
    package = Path(__file__).parent
    installed = package / "_data" / name
    return installed if installed.exists() else package.parent / "data" / name


def _load(name: str, path: object, read: Callable[..., xr.Dataset]) -> xr.Dataset:
    files = [_located(name, url, path) for url in _DOWNLOADS[name]]
    try:
        return read(*files)
    except Exception as error:  # a damaged file is reported in many ways
        raise FileError(
            f"{' or '.join(map(str, files))} is not the {name} data ({type(error).__name__}: "
            f"{error}). The data are at {', '.join(_DOWNLOADS[name])}."
        ) from error


def _located(name: str, url: str, path: object) -> Path:
    file_name, folder = url.rpartition("/")[2], os.environ.get("TGNQ_DATA_DIR")
    if isinstance(path, str | os.PathLike):
        file = Path(path).expanduser()
        file = file / file_name if file.is_dir() or len(_DOWNLOADS[name]) > 1 else file
    elif path is not None:
        raise FileError(f"path must be the path of {file_name}; got {path!r}.")
    elif not (folder and (file := Path(folder).expanduser() / file_name).is_file()):
        file = _download(name, url, file_name)
    if not file.is_file():
        raise FileError(f"There is no file {file}. The {name} data are at {url}.")
    return file


def _download(name: str, url: str, file_name: str) -> Path:
    import pooch

    digest, downloader = _DOWNLOADS[name][url], pooch.HTTPDownloader(timeout=20)
    try:
        cache = pooch.os_cache("tgnq")
        return Path(pooch.retrieve(url, f"sha256:{digest}", file_name, cache, None, downloader))
    except (OSError, ValueError) as error:
        cause = "its SHA-256 hash is wrong" if "SHA256" in str(error) else type(error).__name__
        raise FileError(
            f"Could not download the {name} data ({cause}). Get {url} by other means, then pass "
            f"its path to load_{name.lower()}() or set TGNQ_DATA_DIR to its folder."
        ) from error


def _read_weibo(file: Path) -> xr.Dataset:
    import rdata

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
        {"node": users, "target": users, "time": pd.date_range("2014-01-01", periods=y.shape[1])},
        {"source": "Liu, Xu, Fan and Zhu, arXiv 2404.18732"},
    )


def _read_wind(file: Path) -> xr.Dataset:
    import rdata

    # Without constructors, rdata gives the plain contents and warns of each class.
    with warnings.catch_warnings(action="ignore"):
        objects = rdata.read_rda(file, constructor_dict={})
    y, network = np.array(objects["vswindts"], dtype=float).T, objects["vswindnet"]
    weights, stations = np.zeros((len(y), len(y))), np.arange(1, len(y) + 1)
    for row, targets, distances in zip(weights, network["edges"], network["dist"], strict=True):
        row[np.asarray(targets, int) - 1] = 1 / np.asarray(distances)
    return xr.Dataset(
        {
            "y": (("node", "time"), y),
            "W": (("node", "target"), weights),
            "station": ("node", np.char.strip(objects["vswindnames"]).astype(object)),
            "east": ("node", np.array(objects["vswindcoords"]["x"])),
            "north": ("node", np.array(objects["vswindcoords"]["y"])),
        },
        {"node": stations, "target": stations, "time": np.arange(1, y.shape[1] + 1)},
        {"source": "UK Met Office, Open Government Licence 1.0, as distributed with GNAR"},
    )


def _read_chickenpox(file: Path) -> xr.Dataset:
    held = json.loads(file.read_bytes())
    y, places = np.array(held["FX"], dtype=float).T, held["node_ids"]
    counties = np.array([name.title() for name in sorted(places, key=places.get)], dtype=object)
    touches = np.zeros((len(y), len(y)))
    touches[*np.transpose(held["edges"])] = 1.0
    np.fill_diagonal(touches, 0.0)
    return xr.Dataset(
        {"y": (("node", "time"), y), "W": (("node", "target"), touches)},
        {"node": counties, "target": counties, "time": np.arange(1, y.shape[1] + 1)},
        {"source": "Rozemberczki and others, PyTorch Geometric Temporal, MIT licence"},
    )


def _read_stocks(*files: Path) -> xr.Dataset:
    prices = pd.concat(map(_closes, files), axis=1, keys=_EXCHANGES, join="inner")
    prices = prices.where(prices > 0).loc[:, prices.notna().mean() >= 0.97]
    y = 100 * prices.transform(np.log).diff()
    size = y.abs().ewm(halflife=20).mean().shift()
    frames = {"price": prices, "y": y, "z": y / size}
    exchanges, tickers = (prices.columns.get_level_values(i).to_numpy(object) for i in (0, 1))
    return xr.Dataset(
        {name: (("node", "time"), frame.to_numpy().T) for name, frame in frames.items()}
        | {"exchange": ("node", exchanges)},
        {"node": tickers, "time": prices.index.to_numpy()},
        {"source": "Yahoo Finance, as distributed with qrmdata by Hofert, Hornik and McNeil"},
    ).isel(time=slice(_WARM_UP, None))


def _closes(file: Path) -> pd.DataFrame:
    import rdata

    with warnings.catch_warnings(action="ignore"):
        objects = rdata.read_rda(file, constructor_dict={"xts": lambda *parts: parts})
    prices, attributes = objects[file.stem]
    days = pd.to_datetime(attributes["index"], unit="s").normalize()
    frame = pd.DataFrame(np.asarray(prices), days, attributes["dimnames"][1])[days.year >= 2008]
    # On a holiday most prices are missing, or are those of the day before.
    return frame[(frame.diff().abs() > 0).mean(axis=1) > 0.5]

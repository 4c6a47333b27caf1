"""However a file is damaged, reading it gives data or one of our own errors."""

import contextlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import tgnq

pytestmark = pytest.mark.filterwarnings("ignore::tgnq.errors.TGNQWarning")

TEXTS = {
    "long.csv": "node,time,y,c\n007,2014-01-13,1.5,é\n007,2014-01-14,,b\nNA,2014-01-13,3,b\n",
    "european.csv": 'Title\n\nnode;time;y\n1;13/01/2014 10:00;"1.200,5"\n2;14/01/2014 10:00;.\n',
    "wide.csv": "node,2014Q1,2014Q2,size\na,1,2,3\nb,4,5,6\n",
    "stubs.csv": "node\ty1\ty2\tx1\tx2\n1\t1\t2\t3\t4\n2\t5\t6\t7\tTRUE\n",
    "tall.csv": "time,a,b\n201401,1,2\n201402,3,4\n",
    "edges.csv": "source,target,weight\n1,2,0.5\n2,3,1\n3,1,2\n",
    "pairs.txt": "# edges\n1 2\n2 3\n3 1\n",
    "matrix.csv": ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
    "bare.csv": "0,1,0,1\n1,0,1,0\n0,1,0,1\n1,1,1,0\n",
    "w.mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 2 1\n",
    "flags.tsv": "unit,geo\\time\t2019 \t2020 \nA,x\t1 p\t: \nA,y\t2 \t3 \nB,x\t1\t2\nB,y\t3\t4\n",
    "levels.csv": "P,Close,Close\nT,A,B\nDate,,\n2024-01-02,1,2\n2024-01-03,3,4\n\nSource: x\n",
    "gephi.csv": "Source,Target,Type,Weight\na,b,Undirected,2\nb,a,Directed,1\n",
    "codes.csv": ",a,b\n20154,1,2\n20161,3,4\n20162,5,6\n",
    "w.gwt": "0 3 map id\n1 2 1.5\n2 1 1.5\n",
    "w.net": "*Vertices 2\n1 a\n2 b\n*Arcs\n1 2 1\n",
    "w.gal": "3\na 1\nb\nb 2\na c\nc 1\nb\n",
}
BINARIES = ["p.xlsx", "p.parquet", "p.dta", "p.rds", "p.nc", "p3.nc"]
PIECES = [
    *',;\t"\n\r .-/:#0\0é北²',
    *["NA", "inf", "1e999", "9" * 30, "9" * 5000, "time", "node", "Q", "\ufeff", "sep=", "٣"],
]

insertions = st.one_of(st.binary(max_size=4), st.sampled_from(PIECES).map(str.encode))
# A place, how many bytes to take out there (None: all the rest), and what to put in.
edits = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from([0, 0, 1, 1, 1, 4, 12, None]), insertions),
    min_size=1,
    max_size=3,
)


def mangled(raw, changes, in_place=False):
    for place, removed, inserted in changes:
        start = place * 7919 % (len(raw) + 1)
        end = len(raw) if removed is None else start + (len(inserted) if in_place else removed)
        raw = raw[:start] + inserted + raw[end:]
    return raw


def write_samples(folder):
    for name, text in TEXTS.items():
        (folder / name).write_text(text, "utf-8")
    frame = pd.DataFrame({"node": ["a", "b"] * 2, "time": [1, 1, 2, 2], "y": np.arange(4.0)})
    frame.to_excel(folder / "p.xlsx", index=False)
    frame.to_parquet(folder / "p.parquet")
    frame.to_stata(folder / "p.dta")
    rdata.write_rds(folder / "p.rds", frame.astype({"node": "category"}), compression=None)
    dataset = xr.Dataset({"y": (("node", "time"), np.eye(2))}, {"node": ["a", "b"]})
    dataset.to_netcdf(folder / "p.nc", engine="h5netcdf")
    dataset.to_netcdf(folder / "p3.nc", engine="scipy")
    return folder


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return write_samples(tmp_path_factory.mktemp("samples"))


@pytest.mark.parametrize("name", [*TEXTS, *BINARIES])
@given(changes=edits)
def test_mangled_data(samples, name, changes):
    path = samples / f"mangled-{name}"
    path.write_bytes(mangled((samples / name).read_bytes(), changes, name in BINARIES))
    with contextlib.suppress(tgnq.TGNQError):
        data = tgnq.read_panel(path)
        assert "node" in (data.dims if isinstance(data, xr.Dataset) else data)
    with contextlib.suppress(tgnq.TGNQError):
        assert tgnq.read_network(path).ndim == 2


@given(changes=edits)
def test_a_mangled_fit_is_refused_or_unharmed(samples, changes):
    original, path = (
        Path(__file__).parents[1] / "release" / "version1" / "averaged.nc",
        samples / "fit.nc",
    )
    path.write_bytes(mangled(original.read_bytes(), changes, in_place=True))
    with contextlib.suppress(tgnq.errors.FileError):
        pd.testing.assert_frame_equal(tgnq.load(path).tidy(), tgnq.load(original).tidy())


def test_a_broken_heap_is_refused_before_hdf5_can_hang_on_it(samples):
    raw = bytearray((samples / "p.nc").read_bytes())
    first_object = raw.index(b"GCOL") + 16
    raw[first_object : first_object + 16] = bytes(16)
    (samples / "heap.nc").write_bytes(raw)
    with pytest.raises(tgnq.errors.FileError, match="damaged"):
        tgnq.read_panel(samples / "heap.nc")

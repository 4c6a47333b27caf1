"""Opening saved results."""

from typing import Any

from tgnq._util.files import PathLike
from tgnq.results.fits.averaged import AveragedResults
from tgnq.results.fits.combined import CombinedResults
from tgnq.results.fits.grid import SelectionGrid
from tgnq.results.fits.plain import TGNQResults


def load(path: PathLike) -> TGNQResults | AveragedResults | SelectionGrid | CombinedResults:
    """Load the results or the grid that ``save`` wrote, in this release or any earlier one.

    Loading runs no code from the file, and nor do the summary and the tables.
    Predicting on new data, forecasting and shuffling a ``slag()`` evaluate the stored formula,
    and a formula is code, as in R: do none of these with a file from someone you do not trust.

    Parameters
    ----------
    path : path
        The netCDF file.

    Raises
    ------
    tgnq.errors.FileError
        If the file is missing, damaged, not a saved fit, or in a newer format.

    Examples
    --------
    >>> import pathlib, tempfile, tgnq
    >>> res = tgnq.simulate.panel(N=20, T=20).model().fit(G=1, H=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     res.save(pathlib.Path(folder, "fit.nc"))
    ...     again = tgnq.load(pathlib.Path(folder, "fit.nc"))
    >>> again.tidy().equals(res.tidy())
    True
    """
    from tgnq.storage.saving import read  # loads HDF5

    kinds = {"results": TGNQResults, "averaged": AveragedResults, "grid": SelectionGrid}
    return read(path, kinds | {"combined": _combined})


def _combined(losses: Any, **grid: Any) -> Any:
    return CombinedResults(SelectionGrid(**grid), losses)

"""Monte Carlo studies that run in parallel, resume, and can be extended."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tgnq._util.checks import suggestion, warn, whole_number
from tgnq._util.parallel import run_tasks
from tgnq._util.typing import Floats
from tgnq.errors import OptionError
from tgnq.simulate.metrics import summarise
from tgnq.storage.checkpoint import Checkpoint

_MOST_REPLICATIONS = 1_000_000
_PLAIN = (bool, int, float, str, type(None))


class Study:
    """What `monte_carlo` returns.

    Attributes
    ----------
    seeds : list of int
        The seed of each replication.
    results : dict
        The measures of each replication that succeeded, by its number, as arrays of floats.
        Those of a nested dict are named ``"estimator/measure"``.
    failures : pandas.DataFrame
        ``replication``, ``seed`` and ``error`` of each one that raised an exception.
    """

    def __init__(self, seeds: list[int], outcomes: list[dict[str, Any]]):
        self.seeds = seeds
        self.results: dict[int, dict[str, Floats]] = {}
        failed = []
        for number, outcome in enumerate(outcomes):
            # Measures are arrays, so text can only be the record of a failure.
            if isinstance(outcome.get("error"), str):
                failed.append((number, seeds[number], outcome["error"]))
            else:
                self.results[number] = outcome
        self.failures = pd.DataFrame(failed, columns=["replication", "seed", "error"])

    def __repr__(self) -> str:
        return f"<Study: {len(self.seeds)} replications, {len(self.failures)} failed>"

    def __getitem__(self, name: str) -> Floats:
        """Return one measure, stacked over the replications that have it."""
        found = [result[name] for result in self.results.values() if name in result]
        if not found:
            known = {name for result in self.results.values() for name in result}
            raise OptionError(f"No replication returned {name!r}.{suggestion(name, known)}")
        return np.array(found)

    def summary(self) -> pd.DataFrame:
        """Return each measure's mean over the replications, with its Monte Carlo error.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimator``, ``metric``, ``tau``, ``value``, ``mc_error``,
            ``replications`` and ``failed``. A measure over τ has a row for each, and one with a
            null ``tau`` for their mean. Of `evaluate`'s measures, ``edge_rmse`` is pooled by its
            square, and each coverage adds the paper's coverage error: the mean distance from 95 %
            of the coefficients' coverage rates.

        Raises
        ------
        tgnq.errors.DataError
            If a measure's shape differs between replications.
        """
        records: dict[str, dict[int, dict[str, Floats]]] = defaultdict(lambda: defaultdict(dict))
        for number, result in self.results.items():
            for key, values in result.items():
                estimator, _, measure = key.rpartition("/")
                records[estimator][number][measure] = values
        rows = [
            (estimator, *row, len(self.failures))
            for estimator, by_number in records.items()
            for row in summarise(list(by_number.values()))
        ]
        columns = ["estimator", "metric", "tau", "value", "mc_error", "replications", "failed"]
        return pd.DataFrame(rows, columns=columns)


def monte_carlo(
    function: Callable[[int], Mapping[str, Any]],
    replications: int,
    *,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    n_jobs: int = -1,
    client: Any = None,
    progress: bool | None = None,
) -> Study:
    """Run ``function(seed)`` once for each replication, with results the same however it is run.

    A replication that raises an exception is reported and left out. It is never redrawn, which
    would tilt the study towards easy samples.

    Parameters
    ----------
    function : callable
        Takes a seed, and returns a dict of numbers or arrays, such as `evaluate` gives, or a
        dict of such dicts, one for each estimator.
    replications : int
        How many. The first ones do not depend on the total.
    seed : int, default 0
        Decides the replications' seeds.
    checkpoint : path, optional
        A folder that keeps each finished replication, so that a later call does only those that
        are missing. It is refused if the seed, the function's own code or its bound arguments
        differ. A change in a global variable, or in what the function calls, is not noticed.
    n_jobs : int, default -1
        The number of worker processes; -1 is one for each core.
    client : distributed.Client, optional
        A ``dask.distributed.Client`` to run on instead.
    progress : bool, optional
        Whether to show a bar; by default, on a terminal or in a notebook.

    Raises
    ------
    tgnq.errors.FileError
        If ``checkpoint`` cannot be written, or belongs to another study.

    Examples
    --------
    >>> from tgnq import simulate
    >>> def replicate(seed):
    ...     return {"mean": simulate.panel(N=40, T=20, seed=seed).data["y"].mean()}
    >>> study = simulate.monte_carlo(replicate, 5, n_jobs=1)
    >>> study
    <Study: 5 replications, 0 failed>
    >>> study["mean"].shape
    (5,)
    """
    if not callable(function):
        raise OptionError(f"function must take a seed and return a dict; got {function!r}.")
    replications = whole_number("replications", replications, most=_MOST_REPLICATIONS)
    seed = whole_number("seed", seed, least=0)
    # Below 2**31, so that any engine takes them.
    seeds = (np.random.SeedSequence(seed).generate_state(replications) >> 1).tolist()
    store = None
    if checkpoint is not None:
        store = Checkpoint(checkpoint, {"seed": seed, "function": _identity(function)})
    outcomes = run_tasks(
        partial(_attempt, function),
        seeds,
        n_jobs=n_jobs,
        client=client,
        progress=progress,
        label="replications",
        processes=True,
        checkpoint=store,
    )
    study = Study(seeds, outcomes)
    if len(study.failures):
        number, its_seed, error = study.failures.iloc[0]
        warn(
            f"{len(study.failures)} of {replications} replications failed and are left out; see "
            f"the study's failures. The first was number {number}, with seed {its_seed}: {error}"
        )
    return study


def _attempt(function: Callable[[int], Mapping[str, Any]], seed: int) -> dict[str, Any]:
    try:
        result = function(seed)
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}
    if not isinstance(result, Mapping):
        raise OptionError(f"The function must return a dict; got a {type(result).__name__}.")
    return _flattened(result, "")


def _flattened(result: Mapping[str, Any], prefix: str) -> dict[str, Floats]:
    flat: dict[str, Floats] = {}
    for key, value in result.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping):
            flat |= _flattened(value, f"{name}/")
            continue
        try:
            flat[name] = np.array(value, float)
        except (TypeError, ValueError):
            raise OptionError(
                f"The function must return numbers or arrays; {name!r} is a {type(value).__name__}."
            ) from None
    return flat


def _identity(thing: Any, depth: int = 6) -> Any:
    """Describe a function by what stays the same from one process to the next."""
    if isinstance(thing, _PLAIN):
        return thing
    if isinstance(thing, np.generic | np.ndarray) and thing.dtype.kind in "biuf":
        return thing
    if depth and isinstance(thing, partial):
        return [_identity(part, depth - 1) for part in (thing.func, thing.args, thing.keywords)]
    if depth and isinstance(thing, tuple | list):
        return [_identity(item, depth - 1) for item in thing]
    if depth and isinstance(thing, dict):
        return {str(key): _identity(item, depth - 1) for key, item in thing.items()}
    if depth and hasattr(thing, "__code__"):
        code = thing.__code__
        # Lists and dicts in a closure are usually logs or caches, not settings.
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        fixed = [value for value in enclosed if not isinstance(value, list | dict)]
        parts = (code.co_consts, code.co_names, thing.__defaults__, fixed)
        return [code.co_code.hex(), *(_identity(part, depth - 1) for part in parts)]
    return type(thing).__name__

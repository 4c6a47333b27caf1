"""The time axis: where a label falls, what comes next, and which of a network's dates holds.

Whatever is set beside a panel's times asks these questions here: new data, ``exog``, the caller's
Series, dated networks, ``start=``, joined files and R.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from tgnq._util.checks import a_few
from tgnq._util.typing import Ints
from tgnq.data.calendars import in_zone_of, is_text, on_one_scale, read_times, time_order
from tgnq.data.labels import as_index, label_text, positions_in, shown
from tgnq.data.steps import TimeStep, infer_step
from tgnq.errors import DataError

# Of a step, by how much a decimal time such as 2000.083 may miss its period.
_ROUNDING = 0.02


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """A run of periods, and the step between them. Any stretch of a panel answers alike."""

    times: pd.Index
    step: TimeStep

    @classmethod
    def loosely(cls, times: Any) -> Self:
        """Return the axis of distinct times in any order, whose step no one has settled yet."""
        times = as_index(times)
        has_step = len(times) > 1 and not is_text(times)
        return cls(times, infer_step(times.sort_values()) if has_step else TimeStep("observed"))

    def read(self, labels: Any, name: str) -> pd.Index:
        """Return labels as times, in the axis's zone. Beside text, they stay as they are."""
        if is_text(self.times):
            return as_index(labels)
        return in_zone_of(self.times, read_times(labels, name), name)

    def find(self, labels: Any, name: str) -> Ints:
        """Return, for each period, the place of the distinct label that names it, or -1.

        A label names its own instant, or else the month, day or longer period that holds both.
        """
        labels = as_index(labels)
        try:
            theirs = self.read(labels, name)
        except DataError:
            return positions_in(labels, self.times)
        if theirs.has_duplicates:
            twice = shown(theirs[theirs.duplicated()][0])
            raise DataError(f"The time {twice} occurs more than once in {name}.")
        found = self._exactly(theirs, self.times)
        if (found < 0).any() and (keys := self._containers(theirs, labels)) is not None:
            ours, theirs = keys
            alone = np.flatnonzero(~theirs.duplicated(keep=False))
            found = np.where(found < 0, np.r_[alone, -1][theirs[alone].get_indexer(ours)], found)
        return found

    def first_from(self, label: Any, name: str) -> int:
        """Return the period that a label names, or else the first after a date; -1 if none."""
        named = np.flatnonzero(self.find([label], name) == 0)
        if len(named):
            return int(named[0])
        if self.step.unit != "number" and not is_text(self.times):
            with suppress(DataError):
                reached = self.in_force(self.read([label], name), name) == 0
                return int(reached.argmax()) if reached.any() and not reached[0] else -1
        return -1

    def steps_to(self, times: pd.Index) -> int:
        """Return by how many periods another run of the same step starts after this one."""
        found = TimeAxis(times, self.step).find(self.times, "the fit")
        if (found >= 0).any():
            return int(found.max() - found.argmax())
        ends = self.times[:1].append(times[:1])
        if self.step.unit == "observed" or np.isnan(gap := self.step.gaps(ends.sort_values())[0]):
            raise DataError(
                "A trend counts periods from the start of the fit, so the new data must include "
                f"one of its periods, such as {shown(self.times[-1])}."
            )
        return int(gap if ends.is_monotonic_increasing else -gap)

    def following(self, steps: int, given: Any = None, name: str = "exog") -> pd.Index | None:
        """Return the next periods. With no calendar they are ``given``, or else unknown."""
        if self.step.unit != "observed":
            return self.step.after(self.times, -1, np.arange(1, steps + 1))
        if given is None:
            place = self._ranks(self.times[-1:])[0]
            listed = self.step.order[place + 1 : place + 1 + steps] if place >= 0 else ()
            return as_index(listed) if len(listed) == steps else None
        later = self._later(given, name)
        if len(later) != steps:
            raise DataError(
                f"The model's times follow no calendar, so {name} must hold exactly the {steps} "
                f"periods to forecast, after {shown(self.times[-1])}; it has {len(later)}."
            )
        return later

    def sorted_dates(self, labels: Any, name: str) -> tuple[Ints, pd.Index]:
        """Return each label's place among the distinct dates of a network, and those dates."""
        dates = self.read(labels, name)
        keys = self._beside(dates, name)[1]
        _, firsts, ranks = np.unique(keys, return_index=True, return_inverse=True)
        return ranks, dates[firsts]

    def in_force(self, dates: pd.Index, name: str) -> Ints:
        """Return the latest of the sorted ``dates`` that each period has reached, or -1."""
        reach, starts = self._beside(dates, name)
        return np.searchsorted(starts, reach, side="right") - 1

    def superseded(self, dates: pd.Index, name: str) -> pd.Index:
        """Return the dates that never hold, since a later one takes effect in the same period."""
        times = self.times
        if self.step.unit != "observed":
            with suppress(ValueError, OverflowError):
                times = self.step.after(times, 0, np.array([-1])).append(times)
        held = TimeAxis(times, self.step).in_force(dates, name)
        return dates[np.setdiff1d(np.arange(held[0] + 1, held[-1]), held)]

    def _exactly(self, known: pd.Index, wanted: pd.Index) -> Ints:
        if wanted.dtype.kind == "f" and known.dtype.kind in "iuf" and self.step.unit == "number":
            order = known.argsort()
            near = known[order].get_indexer(wanted, "nearest", tolerance=_ROUNDING * self.step.size)
            return np.r_[order, -1][near]
        return positions_in(known, wanted)

    def _containers(self, theirs: pd.Index, written: pd.Index) -> tuple[Any, Any] | None:
        """Return both sides as the periods that hold them; None if they stand for instants."""
        pair = on_one_scale(self.times, self.step, theirs)
        if pair is None or not all(isinstance(s, pd.PeriodIndex | pd.DatetimeIndex) for s in pair):
            return None
        grains = [side[:1] for side in pair if isinstance(side, pd.PeriodIndex)]
        if grains:
            grain = max(grains, key=lambda one: (one.end_time - one.start_time).max()).freq
        elif self.step.unit == "month":
            grain = "M"
        elif _are_days(read_times(written, "")) and self.step.unit != "nanosecond":
            grain = "D"
        else:
            return None
        ours, theirs = (_as_periods(side, grain) for side in pair)
        return ours, theirs

    def _beside(self, dates: pd.Index, name: str) -> tuple[Any, Any]:
        """Return how far each period reaches and where each date starts, on one scale."""
        if is_text(self.times):
            return self._beside_text(dates, name)
        pair = on_one_scale(self.times, self.step, dates)
        if pair is None:
            raise DataError(
                f"{name} has dates such as {shown(dates[0])}, which cannot be set beside the "
                f"panel's times, such as {shown(self.times[0])}. Give both the same type."
            )
        ours, theirs = pair
        if ours.dtype.kind in "iuf":
            slack = _ROUNDING * self.step.size if self.step.unit == "number" else 1e-9
            return (ours + slack if ours.dtype.kind == "f" else ours).to_numpy(), theirs.to_numpy()
        ours = ours.end_time if isinstance(ours, pd.PeriodIndex) else ours
        theirs = theirs.start_time if isinstance(theirs, pd.PeriodIndex) else theirs
        theirs = in_zone_of(ours, theirs)
        return ours.values, theirs.values

    def _beside_text(self, dates: pd.Index, name: str) -> tuple[Any, Any]:
        starts = self._ranks(dates)
        if (starts >= 0).all():
            ranks = self._ranks(self.times)
            # A label that the model has not seen follows the one before it, or else all of them.
            return np.maximum.accumulate(ranks if ranks.max() >= 0 else ranks + 10**9), starts
        with suppress(DataError):  # labels such as "Jan 2015" have a calendar after all
            if read_times(as_index(self.step.order), "").is_monotonic_increasing:
                spelt = TimeAxis(read_times(self.times, ""), TimeStep("observed"))
                return spelt._beside(spelt.read(dates, name), name)
        raise DataError(f"{name} has dates that the panel lacks: {a_few(dates[starts < 0])}.")

    def _ranks(self, labels: pd.Index) -> Ints:
        """Return each label's place in the order of the panel's text, or -1."""
        return np.asarray(pd.Index(self.step.order).get_indexer([*map(label_text, labels)]))

    def _later(self, given: Any, name: str) -> pd.Index:
        """Return those of the given times that follow the last period, in their order."""
        times = self.read(given, name)
        if not is_text(self.times):
            times = times.sort_values()
            return times[self.in_force(times, name)[-1] + 1 :]
        is_ordered = getattr(getattr(given, "dtype", None), "ordered", False)
        times = times[given.argsort() if is_ordered else time_order(times)]
        ranks = self._ranks(times)
        if (ranks >= 0).all():
            times, ranks = times[ranks.argsort()], np.sort(ranks)
        return times[(ranks < 0) | (ranks > self._ranks(self.times[-1:])[0])]


def _are_days(labels: pd.Index) -> bool:
    """Whether the labels are plain dates, with no zone and no time of day."""
    return isinstance(labels, pd.DatetimeIndex) and labels.tz is None and labels.is_normalized


def _as_periods(labels: Any, grain: Any) -> pd.PeriodIndex:
    if isinstance(labels, pd.PeriodIndex):
        return labels.asfreq(grain, "start")
    return labels.tz_localize(None).to_period(grain)

"""Times written as a year and then a count that restarts each year: 20151, 2015.1, 201852."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from tgnq._util.typing import Ints

YEARS = range(1800, 2200)  # the numbers that may be read as a year
# Years of weeks and of days are sometimes one longer.
_WITH_LEAP = (52, 365)


@dataclass(frozen=True)
class YearCode:
    """How such numbers are written, and how many periods a year has."""

    digits: int  # of the count
    decimal: bool  # whether a point comes before it
    per_year: int
    first: int = 1

    def __str__(self) -> str:
        return f"{self.digits} {int(self.decimal)} {self.per_year} {self.first}"

    @classmethod
    def from_text(cls, text: str) -> Self:
        digits, decimal, per_year, first = map(int, text.split())
        return cls(digits, bool(decimal), per_year, first)

    def parts(self, times: Any) -> tuple[Ints, Ints]:
        """Return the years and the counts."""
        numbers = np.asarray(times) * (10**self.digits if self.decimal else 1)
        return np.divmod(np.rint(numbers).astype(np.int64), 10**self.digits)

    def fits(self, times: Any) -> bool:
        """Whether every number is a year and one of its periods."""
        if times.dtype.kind not in "iuf" or np.abs(times).max() > 1e9:
            return False
        years, counts = self.parts(times)
        leap = self.per_year in _WITH_LEAP
        return bool(
            np.allclose(self._numbers(years, counts), times, rtol=0, atol=1e-3 / 10**self.digits)
            and years.min() in YEARS
            and years.max() in YEARS
            and counts.min() >= self.first - (self.per_year == 52)  # some weeks count from 0
            and counts.max() < self.first + self.per_year + leap
        )

    def distances(self, times: Any) -> Ints:
        """Return the periods between sorted times."""
        years, counts = self.parts(times)
        leap = (counts[:-1] == self.first + self.per_year) & (np.diff(years) > 0)
        return np.maximum(np.diff(years) * self.per_year + np.diff(counts) + leap, 1)

    def after(self, times: Any, origin: int, periods: Ints) -> pd.Index:
        """Return the codes that lie the given periods after ``times[origin]``."""
        places = np.concatenate([[0], np.cumsum(self.distances(times))])
        targets = places[origin] + periods
        # Counting from the nearest known time passes over the longer years before it.
        nearest = np.maximum(np.searchsorted(places, targets, side="right") - 1, 0)
        years, counts = (part[nearest] for part in self.parts(times))
        counts = np.minimum(counts - self.first, self.per_year - 1) + targets - places[nearest]
        more_years, counts = np.divmod(counts.astype(np.int64), self.per_year)
        return pd.Index(self._numbers(years + more_years, counts + self.first))

    def _numbers(self, years: Ints, counts: Ints) -> Any:
        numbers = years * 10**self.digits + counts
        return numbers / 10**self.digits if self.decimal else numbers


def start_with_years(numbers: pd.Index, digits: int) -> bool:
    """Whether each number is a year and then so many digits."""
    return all(int(end // 10**digits) in YEARS for end in (numbers.min(), numbers.max()))


def year_code(times: pd.Index, per_year: int | None = None) -> YearCode | None:
    """Return the calendar of sorted numbers that run over a new year; or that with ``per_year``."""
    for digits in (1, 2, 3):
        widest = YearCode(digits, times.dtype.kind == "f", 10**digits, first=0)
        if widest.fits(times):
            code = (
                replace(widest, per_year=per_year, first=1)
                if per_year
                else _calendar(widest, times)
            )
            if code is not None and code.fits(times):
                return code
    return None


def _calendar(widest: YearCode, times: pd.Index) -> YearCode | None:
    years, counts = widest.parts(times)
    ends = np.flatnonzero(np.diff(years))
    if len(ends) in (0, len(times) - 1):
        return None
    lasts, firsts = counts[ends], counts[ends + 1]
    # The commonest last period, so that a mistyped one does not lengthen the year.
    tally = np.bincount(lasts)
    last, first = int(np.flatnonzero(tally == tally.max())[-1]), int(counts.min() > 0)
    restarts = ((lasts >= last) & (firsts <= 1)).mean() >= 0.5
    within = np.delete(np.diff(counts), ends)
    if widest.digits == 2 and first and counts.max() <= 12:
        # Two digits are months, unless they never pass the last quarter or half.
        is_shorter = restarts and last in (2, 4) and counts.max() == last
        return YearCode(2, widest.decimal, last if is_shorter else 12)
    if widest.digits == 2 and counts.max() in (52, 53) and within.min() < 5:
        return YearCode(2, widest.decimal, 52)
    if widest.digits == 3 and counts.max() in range(360, 367) and first and within.min() < 30:
        return YearCode(3, widest.decimal, 365)
    per_year = last + 1 - first
    if restarts and (within == 1).mean() >= 0.5 and per_year < 0.9 * 10**widest.digits:
        return YearCode(widest.digits, widest.decimal, per_year, first)
    return None

"""The tables of estimates in a summary."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from tgnq._util.checks import flag, one_of, whole_number
from tgnq._util.choices import SpreadName
from tgnq._util.typing import Floats
from tgnq.results.fits.coefficients import critical_value, inference_columns
from tgnq.results.reports.tables.document import (
    Digits,
    Entry,
    Number,
    Spread,
    Symbol,
    Table,
    runs,
    stars,
    tau_symbol,
)

NOT_ESTIMABLE = Number("n/e")
TAUS_ACROSS, GROUPS_ACROSS = 5, 4


@dataclass(frozen=True)
class Style:
    """How estimates are shown: ``spread`` is "interval" or "std_error"."""

    alpha: float
    spread: str
    decimals: int
    starred: bool

    @classmethod
    def checked(cls, alpha: float, spread: str, digits: int, stars: bool) -> "Style":
        critical_value(alpha)
        spread = one_of("spread", spread, get_args(SpreadName))
        return cls(alpha, spread, whole_number("digits", digits, 1, 15), flag("stars", stars))

    @property
    def level(self) -> str:
        return f"{100 * (1 - self.alpha):g}%"

    @property
    def beneath(self) -> str:
        if self.spread == "interval":
            return f"{self.level} intervals in brackets"
        return "standard errors in parentheses"

    def digits(self, estimates: Floats, errors: Floats) -> Digits:
        return Digits.fitting([estimates, errors], self.decimals)

    def entries(
        self, estimates: Floats, errors: Floats, write: Digits | None = None
    ) -> tuple[list[Number], list[Spread]]:
        """Return the estimates of one term, and what goes beneath each."""
        write = write or self.digits(estimates, errors)
        numbers, spreads = [], []
        columns = inference_columns(estimates, errors, self.alpha).values()
        for estimate, error, _, p_value, low, high in zip(*columns, strict=True):
            number = Number(write(estimate), stars(p_value) if self.starred else "")
            numbers.append(NOT_ESTIMABLE if np.isnan(estimate) else number)
            interval = self.spread == "interval"
            text = f"[{write(low)}, {write(high)}]" if interval else f"({write(error)})"
            spreads.append(Spread(text if error > 0 and not np.isnan(estimate) else ""))
        return numbers, spreads


def network_tables(
    title: str, theta: Floats, errors: Floats, taus: Floats, style: Style
) -> Iterator[Table]:
    """Set out a G×H block for each quantile."""
    write = style.digits(theta, errors)
    inline = Style(style.alpha, "std_error", style.decimals, style.starred)
    groups = range(1, theta.shape[2] + 1)
    for part in runs(len(groups), GROUPS_ACROSS):
        blocks = []
        for k, tau in enumerate(taus):
            block: list[list[Entry]] = []
            for g in range(theta.shape[1]):
                pairs = zip(
                    *inline.entries(theta[k, g, part], errors[k, g, part], write), strict=True
                )
                entries = [Number(number.text, number.mark, error.text) for number, error in pairs]
                block.append(["" if g else f"{tau:g}", str(g + 1), *entries])
            blocks.append(block)
        yield Table(
            f"{title} (standard errors in parentheses)",
            [tau_symbol(), "Row group", *(str(h) for h in groups[part])],
            blocks,
            stubs=2,
            spanner="Column group (sender)",
        )


def term_tables(
    title: str, terms: Mapping[Entry, tuple[Floats, Floats]], taus: Floats, style: Style
) -> Iterator[Table]:
    """Set out each term's estimates and errors, given by quantile."""
    if len(taus) == 1:
        yield _one_quantile(f"{title}, at quantile {taus[0]:g}", terms, style)
        return
    entries = {name: style.entries(*values) for name, values in terms.items()}
    for part in runs(len(taus), TAUS_ACROSS):
        rows: list[Sequence[Entry]] = []
        for name, (numbers, spreads) in entries.items():
            rows.append([name, *numbers[part]])
            if any(spread.text for spread in spreads[part]):
                rows.append(["", *spreads[part]])
        yield Table(f"{title} ({style.beneath})", ["", *map(tau_symbol, taus[part])], [rows])


def _one_quantile(title: str, terms: Mapping[Entry, tuple[Floats, Floats]], style: Style) -> Table:
    rows: list[list[Entry]] = []
    for name, (estimates, errors) in terms.items():
        write = style.digits(estimates, errors)
        columns = inference_columns(estimates, errors, style.alpha).values()
        _, error, z, p_value, low, high = (column[0] for column in columns)
        texts = [
            write(error),
            Digits.fitting([z, 1], 2)(z),
            f"{p_value:.3f}",
            *map(write, (low, high)),
        ]
        rest = [Number("" if np.isnan(z) else text) for text in texts]
        rows.append([name, *style.entries(estimates, errors)[0], *rest])
    header: list[Entry] = ["", "Estimate", "Std. error", Symbol("z", "z", "$z$")]
    header += [Symbol("P>|z|", "P>|z|", "$P>|z|$"), f"Lower {style.level}", f"Upper {style.level}"]
    return Table(title, header, [rows])

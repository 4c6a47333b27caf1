"""What plain and averaged results have in common."""

from os import PathLike

from tgnq.results.hypotheses import Hypotheses
from tgnq.results.plotting import Plots
from tgnq.results.summary import Summaries


class Results(Summaries, Hypotheses, Plots):
    def save(self, path: str | PathLike[str]) -> None:
        """Write the results to a netCDF file that ``tgnq.load`` reads."""
        from tgnq.storage.saving import save

        save(self, path)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.formula or self._panel.response}, {self.structure}, "
            f"G={self.G}, H={self.H}, loss={self.loss:.6g}>"
        )

    def _repr_html_(self) -> str:
        return self.summary().as_html()

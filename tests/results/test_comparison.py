import pytest

import tgnq
from tgnq.errors import OptionError


def test_fits_of_different_sizes_line_up(res, grid, data):
    comparison = tgnq.compare({"pooled": grid[1, 1], "oracle": res}, data=data, stars=False)
    facts, coefficients = (table.to_frame() for table in comparison.tables)
    facts = facts.set_index("")
    assert list(facts.loc["Row groups"]) == ["1", "2"]
    assert float(facts.loc["Prediction loss", "oracle"]) == pytest.approx(res.loss, abs=1e-6)
    second = coefficients.query("Term == 'net(W)[2]'")
    assert list(second["pooled"]) == ["", ""]
    assert list(second["oracle"]) == [f"{v:.3f}" for v in res.params.loc[0.5, :, "net(W)[2]"]]
    numbers = comparison.to_frame().query("model == 'oracle'")
    assert list(numbers["estimate"]) == list(res.params)
    assert set(numbers["loss"]) == {res.loss}


def test_losses_on_other_samples_are_flagged(res, averaged, fit_at_truth, prose):
    assert "not comparable" not in prose(tgnq.compare([res, averaged]))
    text = prose(tgnq.compare([res, fit_at_truth("y ~ x1", taus=0.25)]))
    assert "not comparable" in text
    assert "quantile 0.25" in text
    assert "quantile 0.5" in text


def test_bad_arguments(res, grid):
    for fits, options, message in [
        ([], {}, "got none"),
        ([res, grid], {}, "SelectionGrid"),
        ([res, res], {"names": ["a", "a"]}, "2 different names"),
        ([res], {"tau": 0.2}, "fitted levels"),
    ]:
        with pytest.raises(OptionError, match=message):
            tgnq.compare(fits, **options)

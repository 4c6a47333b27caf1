import numpy as np
import pytest

import tgnq
from tgnq import simulate
from tgnq.errors import OptionError

SAMPLE = simulate.panel(N=40, T=80)


@pytest.fixture(scope="module")
def res():
    return SAMPLE.model().fit(2, 2, effort="fast", refine=False)


def test_an_optimum_is_its_own_descent(res, tmp_path, monkeypatch):
    monkeypatch.delattr("tgnq.search.driver.Multistart")
    SAMPLE.model().fit(start=res, refine=False).save(tmp_path / "fit.nc")
    again = tgnq.load(tmp_path / "fit.nc")
    assert again.memberships.equals(res.memberships)
    np.testing.assert_allclose(again.params, res.params, atol=1e-10)
    assert "from an earlier fit" in again.summary().as_text()


def test_other_data_are_matched_by_label_and_descend_from_the_start(res):
    other = simulate.panel(N=40, T=80, seed=1).data.isel(node=slice(None, None, -1))
    model = tgnq.TGNQ.from_formula("y ~ lag(y, 1:2) + net(W) + x1 + x2", other, taus=0.5)
    held = model.fit(row_groups=res.memberships.row_group, col_groups=res.memberships.col_group)
    moved = model.fit(start=res, refine=False)
    assert moved.loss <= held.loss * (1 + 1e-12)
    backwards = SAMPLE.data.isel(node=slice(None, None, -1))
    same = tgnq.TGNQ.from_formula(SAMPLE.formula, backwards).fit(start=res, refine=False)
    assert same.memberships[::-1].equals(res.memberships)


def test_more_groups_split_the_start_and_fewer_are_refused(res):
    assert SAMPLE.model().fit(3, start=res, refine=False).loss < res.loss
    assert SAMPLE.model("oneway").fit(start=res).H == 2
    larger = SAMPLE.model().fit(3, 3, start=res)
    with pytest.raises(OptionError, match="more groups than H=2"):
        SAMPLE.model().fit(3, 2, start=larger)
    with pytest.raises(OptionError, match="results of a fit"):
        SAMPLE.model().fit(start=res.memberships)

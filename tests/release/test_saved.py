"""Fits that the release saved open, serve every use, and can be saved again."""

import pytest

import tgnq
from tests.release import saved
from tests.release.records import FOLDER, assert_same, recorded

pytestmark = pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")


@pytest.mark.parametrize("name", recorded("saved"))
def test_works_in_full_and_after_saving_again(name, tmp_path):
    loaded = tgnq.load(FOLDER / f"{name}.nc")
    assert_same(saved.numbers(name, loaded), recorded("saved")[name])
    loaded.save(tmp_path / "again.nc")
    again = tgnq.load(tmp_path / "again.nc")
    assert_same(saved.numbers(name, again), recorded("saved")[name])
    assert again.summary().as_text() == loaded.summary().as_text()

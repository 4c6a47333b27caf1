"""Files in format version 2 open whole, serve every use, and can be saved again."""

import pytest

from tests.release.records import VERSION_2, assert_same, recorded
from tests.release.version2 import saved

pytestmark = pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")


@pytest.mark.parametrize("name", saved.MODELS)
def test_works_in_full_and_after_saving_again(name, tmp_path):
    expected = recorded("saved", VERSION_2)[name]
    loaded = saved.load(name, VERSION_2 / f"{name}.nc")
    assert_same(saved.numbers(name, loaded), expected)
    saved.save(loaded, tmp_path / "again.nc")
    assert_same(saved.numbers(name, saved.load(name, tmp_path / "again.nc")), expected)

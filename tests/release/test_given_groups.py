"""At given groups, every result is the one that the release gave."""

import pytest

from tests.release import given_groups
from tests.release.records import assert_same, recorded


@pytest.mark.parametrize("case", recorded("given_groups"))
@pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")
def test_same_numbers(case):
    assert_same(given_groups.numbers(case), recorded("given_groups")[case])

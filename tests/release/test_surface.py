"""Programs and commands written against the release keep working: the surface only grows."""

import pytest

from tests.release import surface
from tests.release.records import FOLDER, VERSION_2, recorded


@pytest.mark.parametrize(
    ("part", "changes"),
    [
        ("python", surface.broken_calls),
        ("errors", lambda then, now: set(then) - set(now)),
        ("command_line", surface.broken_flag),
    ],
    ids=["python", "errors", "command_line"],
)
@pytest.mark.filterwarnings("ignore::tgnq.TGNQWarning")
def test_nothing_is_lost(part, changes):
    now = getattr(surface, part)()
    for release in (FOLDER, VERSION_2):
        then = recorded(f"surface_{part}", release)
        broken = {name: changes(then[name], now[name]) if name in now else "gone" for name in then}
        assert {name: what for name, what in broken.items() if what} == {}


@pytest.mark.parametrize("release", [FOLDER, VERSION_2], ids=["1", "2"])
def test_no_new_flag_is_required(release):
    then = recorded("surface_command_line", release)
    for name, flag in surface.command_line().items():
        if flag and name not in then and name.rsplit(" ", 1)[0] in then:
            assert not flag["required"], name


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, *, c=2, d=3: None, []),
        (lambda a=0, b=1, c=2: None, []),
        (lambda a, d=3, b=1, *, c=2: None, ["b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, b=1, *, c=5: None, ["c"]),
        (lambda a, b=1, *, d: None, ["d", "c"]),
    ],
)
def test_what_counts_as_a_break(now, broken):
    then = surface.parameters(lambda a, b=1, *, c=2: None)
    assert surface.broken_calls(then, surface.parameters(now)) == broken

from dataclasses import replace

import numpy as np
import pytest

from tgnq.core.network import Weights
from tgnq.errors import FileError, OptionError
from tgnq.storage.checkpoint import Checkpoint


def test_results_come_back_as_they_were_saved(tmp_path):
    rows = np.arange(6, dtype=np.int32).reshape(2, 3)
    result = {"file": rows, "a/b": 0.1 + 0.2, "n": np.int64(3), "ok": True, "why": "é", "x": None}
    Checkpoint(tmp_path, {"run": "a"}).save(4, result)
    loaded = Checkpoint(tmp_path, {"run": "a"}).load(4)
    assert list(loaded) == list(result)
    np.testing.assert_array_equal(loaded.pop("file"), rows, strict=True)
    assert loaded == {"a/b": 0.1 + 0.2, "n": 3, "ok": True, "why": "é", "x": None}


def test_absent_and_truncated_tasks_count_as_not_done(tmp_path):
    checkpoint = Checkpoint(tmp_path, {"run": "a"})
    checkpoint.save(0, {"x": np.ones(100)})
    (file,) = tmp_path.glob("*.npz")
    file.write_bytes(file.read_bytes()[:500])
    assert checkpoint.load(0) is None
    assert checkpoint.load(1) is None


def test_other_settings_are_refused_by_name(tmp_path):
    Checkpoint(tmp_path, {"seed": 0, "taus": (0.1, 0.5)})
    with pytest.raises(FileError, match=r"differs in 'seed'\."):
        Checkpoint(tmp_path, {"seed": 1, "taus": (0.1, 0.5)})


def test_tasks_without_their_settings_are_refused(tmp_path):
    Checkpoint(tmp_path, {"run": "a"}).save(0, {})
    (tmp_path / "checkpoint.json").unlink()
    with pytest.raises(FileError, match="no readable"):
        Checkpoint(tmp_path, {"run": "a"})


def test_stages_do_not_share_tasks(tmp_path):
    checkpoint = Checkpoint(tmp_path, {"run": "a"})
    checkpoint.sub("first").save(0, {"x": 1})
    assert checkpoint.sub("first").load(0) == {"x": 1}
    assert checkpoint.sub("second").load(0) is None


@pytest.mark.parametrize("value", [object(), np.array([{}])])
def test_objects_are_refused_and_leave_no_file(tmp_path, value):
    with pytest.raises(OptionError, match="checkpoint"):
        Checkpoint(tmp_path, {"run": "a"}).save(0, {"x": value})
    assert [file.name for file in tmp_path.iterdir()] == ["checkpoint.json"]


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(FileError, match="Cannot write"):
        Checkpoint(tmp_path / "file", {"run": "a"})


def test_the_fingerprint_sees_every_field_of_the_data_but_not_its_layout(tmp_path, build):
    arrays = build().arrays
    (term,) = arrays.network_terms
    Checkpoint(tmp_path, {"data": arrays})
    Checkpoint(tmp_path, {"data": replace(arrays, y=np.asfortranarray(arrays.y))})
    changes = {"weights": Weights(2 * term.weights.edges), "known": ~term.known}
    for name in ("weights", "known", "sender", "reweight"):
        other = replace(
            term, **{name: changes[name] if name in changes else 2 * getattr(term, name)}
        )
        with pytest.raises(FileError, match="differs in 'data'"):
            Checkpoint(tmp_path, {"data": replace(arrays, network_terms=(other,))})


def test_another_version_is_refused(tmp_path, monkeypatch):
    Checkpoint(tmp_path, {})
    monkeypatch.setattr("tgnq.storage.checkpoint.__version__", "99")
    with pytest.raises(FileError, match="differs in 'tgnq version'"):
        Checkpoint(tmp_path, {})

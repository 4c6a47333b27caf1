import gc
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tgnq
from tests.oracles import random_panel
from tgnq._util import jit, lanes, parallel
from tgnq.search.kernels import moments, moves


@pytest.mark.parametrize("on_terminal", [True, False])
def test_a_terminal_is_told_once_that_kernels_compile(monkeypatch, capsys, on_terminal):
    monkeypatch.setattr(parallel, "is_interactive", lambda: on_terminal)
    monkeypatch.setattr(jit._notice, "said", False)

    def first(values):
        return values[0]

    jit.helper(first).compile("(float64[:],)")
    assert not capsys.readouterr().err, "another package's function"
    first.__module__ = jit.__name__
    compiled = jit.numba.njit(first)
    assert compiled(np.ones(1)) == compiled(np.ones(1, int)) == 1
    assert capsys.readouterr().err.count("compiling") == on_terminal


@pytest.mark.parametrize("collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was_even_if_it_fails(collecting):
    def inner(values):
        return values[0]

    def unsupported(values):
        return compiled_inner(values) + values.no_such_field

    inner.__module__ = unsupported.__module__ = jit.__name__
    compiled_inner = jit.helper(inner)
    (gc.enable if collecting else gc.disable)()
    try:
        with pytest.raises(jit.numba.TypingError):
            jit.numba.njit(unsupported)(np.ones(1))
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


@pytest.mark.parametrize("edited", [jit, lanes, moves])
def test_an_edit_to_what_a_kernel_imports_renames_its_cache(monkeypatch, edited):
    function, read = moments.add_gram.py_func, Path.read_bytes
    before = jit._digest_of_imports(function)
    assert before in function.__qualname__
    monkeypatch.setattr(Path, "read_bytes", lambda p: read(p) + b"#" * p.samefile(edited.__file__))
    assert jit._digest_of_imports(function) != before


def test_a_tiny_fit_runs_without_compilation():
    panel = "tgnq.TGNQ(*random_panel(0, 13, 8, density=0.15), taus=0.5)"
    fits = f"[{panel}.fit(2, 2, effort='fast', algorithm=a).loss for a in ('vanilla', 'anneal')]"
    code = f"import tgnq; from tests.oracles import random_panel; print(*{fits})"
    env, root = os.environ | {"NUMBA_DISABLE_JIT": "1"}, Path(__file__).parents[2]
    printed = subprocess.check_output([sys.executable, "-c", code], env=env, cwd=root)
    vanilla, annealed = printed.split()
    model = tgnq.TGNQ(*random_panel(0, 13, 8, density=0.15), taus=0.5)
    assert float(vanilla) == pytest.approx(model.fit(2, 2, effort="fast", algorithm="vanilla").loss)
    assert float(annealed) < model.fit(1, 1).loss

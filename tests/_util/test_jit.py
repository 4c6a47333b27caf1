import gc

import numpy as np
import pytest

from tgnq._util import jit, parallel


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

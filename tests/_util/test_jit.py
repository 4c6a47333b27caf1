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

import numpy as np
import pytest
import xarray as xr


@pytest.fixture(scope="session")
def draw():
    """Return a maker of small panels, in which only what is asked for is there."""

    def panel(seed=0, theta=(0, 0), step=0, levels=0, shock=0, second_lag=0, N=30, T=60):
        rng = np.random.default_rng(seed)
        rings = [rng.permutation(N) for _ in range(2)]
        near = sum(np.roll(np.eye(N), k, axis=1) for k in (1, 3, 7))
        W, V = (near[ring][:, ring] for ring in rings)
        effects = W / W.sum(axis=1, keepdims=True) * np.array(theta)[np.arange(N) % 2]
        level = step * (np.arange(N) < N / 2) + levels * rng.normal(size=N)
        y, x = np.zeros((N, T + 10)), rng.normal(size=(N, T + 10))
        for t in range(2, T + 10):
            past = 0.2 * y[:, t - 1] + second_lag * y[:, t - 2] + effects @ y[:, t - 1]
            y[:, t] = level + past + shock * rng.normal() + rng.standard_t(5, N)
        cells, pairs = ("node", "time"), ("node", "target")
        variables = {"y": (cells, y), "x": (cells, x), "W": (pairs, W), "V": (pairs, V)}
        coords = {"node": np.arange(N), "target": np.arange(N), "time": np.arange(T + 10) - 10}
        return xr.Dataset(variables, coords).sel(time=slice(0, None))

    return panel

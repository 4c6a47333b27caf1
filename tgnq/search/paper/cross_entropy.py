"""The cross-entropy method for one node's labels, with the authors' settings for CEoptim."""

import numpy as np

from tgnq._util.jit import kernel
from tgnq._util.lanes import lesser, load, spread, store, total, width
from tgnq._util.typing import Floats, Ints
from tgnq.search.kernels.workspace import aligned_zeros, padded
from tgnq.search.paper.proposer import ELITE_SHARE, PATIENCE, SAMPLES, SMOOTHING, NodeProblem

_MAX_ITERATIONS = 100


class CrossEntropyProposer:
    """Samples label vectors from independent categoricals that drift towards the best ones."""

    def propose(self, problem: NodeProblem, seed: int) -> tuple[Ints, tuple[str, ...]]:
        rng = np.random.default_rng(seed)
        n_labels, n_groups = len(problem.signals), problem.theta.shape[2]
        # Single precision only ranks the samples; Algorithm 1 judges the proposal.
        scale = np.abs(problem.residuals).mean() or 1.0
        residuals = padded(problem.residuals / scale, np.float32)
        signals = padded(problem.signals / scale, np.float32)
        taus = problem.taus.astype(np.float32)
        theta = problem.theta.swapaxes(1, 2).reshape(len(taus), -1).astype(np.float32, "C")
        chances = np.full((n_labels, n_groups), 1 / n_groups)
        samples, losses = np.empty((SAMPLES, n_labels), np.int64), np.empty(SAMPLES)
        sums = aligned_zeros((n_groups, *signals.shape[1:]), np.float32)
        best, best_loss, stalled = samples[0], np.inf, 0
        for _ in range(_MAX_ITERATIONS):
            uniforms, edges = rng.random(samples.shape, np.float32), chances.cumsum(axis=1)
            _sample_losses(uniforms, edges, residuals, signals, theta, taus, sums, samples, losses)
            elite = np.argsort(losses)[: max(round(ELITE_SHARE * SAMPLES), 1)]
            stalled += 1
            if losses[elite[0]] < best_loss:
                best, best_loss, stalled = samples[elite[0]].copy(), losses[elite[0]], 0
            if stalled >= PATIENCE:
                break
            chances += SMOOTHING * (np.eye(n_groups)[samples[elite]].mean(axis=0) - chances)
        return best, ()


@kernel
def _sample_losses(
    uniforms: Floats,
    edges: Floats,
    residuals: Floats,
    signals: Floats,
    theta: Floats,
    taus: Floats,
    sums: Floats,
    samples: Ints,
    losses: Floats,
) -> None:
    """Turn uniforms into labels by the cumulative chances ``edges``, and score each sample."""
    (n_labels, n_terms, n_periods), n_groups = signals.shape, len(sums)
    size = n_terms * n_periods
    zero, step = spread(sums, 0.0), width(sums)
    for s in range(len(samples)):
        for at in range(0, sums.size, step):
            store(sums, at, zero)
        for j in range(n_labels):
            label = 0
            for h in range(n_groups - 1):
                label += uniforms[s, j] > edges[j, h]
            samples[s, j] = label
            for t in range(0, size, step):
                at = label * size + t
                store(sums, at, load(sums, at) + load(signals, j * size + t))
        loss = zero
        for k in range(len(taus)):
            for t in range(0, n_periods, step):
                r = load(residuals, k * n_periods + t)
                for h in range(n_groups * n_terms):
                    r = r - spread(r, theta[k, np.uintp(h)]) * load(sums, h * n_periods + t)
                loss = loss + (spread(r, taus[k]) * r - lesser(r, zero))
        losses[s] = total(loss)

"""Quantile regression on any design: conditions it, calls a solver, and maps the answer back."""

from dataclasses import replace

import numpy as np

from tgnq._util.typing import Bools, Floats
from tgnq.solvers.design import Design, GroupColumns
from tgnq.solvers.intercepts import Intercepts
from tgnq.solvers.interior import solve_with_intercepts
from tgnq.solvers.protocol import Solution, Solver


def regress(
    solver: Solver,
    columns: Floats,
    y: Floats,
    taus: Floats,
    start: Floats | None = None,
    intercepts: Intercepts | None = None,
) -> tuple[Solution, Bools]:
    """Regress ``y`` on the (p, n) ``columns``; also return which coefficients are estimable."""
    design = GroupColumns([columns], intercepts).design()
    return solved(solver, design, y, taus, start), design.kept


def solved(
    solver: Solver, design: Design, y: Floats, taus: Floats, start: Floats | None = None
) -> Solution:
    """Return the model's parameters, with zero for those that are not estimable."""
    dummies, n_slopes = design.intercepts, design.n_slopes
    # Solvers see least-squares residuals, so no level or scale of y can trouble them.
    centred = dummies.residuals(y) if dummies else y
    level = design.moments(centred)[:n_slopes] / len(y)
    rest: Floats = centred - design.fitted(level)
    rest = dummies.residuals(rest) if dummies else rest
    scale = np.abs(rest).sum() / len(y)
    solution, slopes = Solution(np.zeros((len(taus), n_slopes))), np.tile(level, (len(taus), 1))
    if n_slopes and scale > 1e-15 * np.abs(y).sum() / len(y):
        guess = None if start is None else (start @ design.loadings.T - level) / scale
        solution = solver.solve(design, rest / scale, taus, guess)
        slopes += scale * solution.coefs
    coefs = np.zeros((len(taus), len(design.kept)))
    coefs[:, design.kept] = np.linalg.solve(design.loadings[:, design.kept], slopes.T).T
    if dummies is None or design.node_means is None:
        return replace(solution, coefs=coefs)
    left = y - design.fitted(slopes)
    if not dummies.is_one_way and solution.intercepts is not None:
        residuals = rest - scale * design.fitted(np.hstack([solution.coefs, solution.intercepts]))
        intercepts = dummies.least_squares(left - residuals)
    else:
        intercepts = best_intercepts(dummies, left, taus)
    return replace(solution, coefs=coefs, intercepts=intercepts - coefs @ design.node_means)


def best_intercepts(dummies: Intercepts, values: Floats, taus: Floats) -> Floats:
    """Return the intercepts of least check loss, for (K, n) values at K levels."""
    if dummies.is_one_way:
        return np.array([dummies.quantiles(v, tau) for v, tau in zip(values, taus, strict=True)])
    design = GroupColumns([np.zeros((0, dummies.n))], dummies).design()
    intercepts = dummies.least_squares(values)
    for k, rest in enumerate(values - dummies.spread(intercepts)):
        scale = np.abs(rest).mean() or 1.0
        found = solve_with_intercepts(design, rest / scale, taus[k : k + 1]).intercepts
        intercepts[k] += scale * np.ravel(np.asarray(found))
    return intercepts

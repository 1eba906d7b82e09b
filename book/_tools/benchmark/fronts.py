"""The true fronts of the benchmark's problems, found without any of the library's methods."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import moocore
import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial import KDTree

from book._tools.benchmark.peers import slsqp_sweep
from mosqp_lib import measures, problems
from mosqp_lib.arrays import Array
from mosqp_lib.pareto import farthest_first, normalised

NAMES = "problem1 zdt1 zdt2 mop3 zdt3 bnh srn tnk osy welded_beam dtlz2".split()  # noqa: SIM905
SIZE = 2_000
BREAK = 0.015  # of the front's extent: well above the spacing of the candidates


@dataclass(frozen=True)
class TrueFront:
    """Evenly spread points of a front, and the IGD that the best 100 points reach on it."""

    f: Array
    best_igd: float

    def score(self, f: Array) -> float:
        """Return the IGD of ``f``, scaled to the front's extent, as a multiple of the best."""
        extent = np.ptp(self.f, axis=0)
        return measures.igd(f / extent, self.f / extent) / self.best_igd if len(f) else np.inf


@cache
def true_front(name: str) -> TrueFront:
    """Return the front of the problem of this name."""
    problem = getattr(problems, name)()
    return evened(_best(problem, CANDIDATES.get(name, _zoomed_grid)(problem))[1], BREAK)


def evened(f: Array, jump: float = np.inf) -> TrueFront:
    """Return the front through these points. A longer step than ``jump`` is a break in it."""
    z = normalised(f)
    if f.shape[1] == 2:  # equal steps along each piece
        order = np.argsort(z[:, 0])
        steps = np.linalg.norm(np.diff(z[order], axis=0), axis=1)
        arc = np.append(0, np.cumsum(np.where(steps > jump, 1e-12, steps)))
        at = np.linspace(0, arc[-1], SIZE)
        f = np.column_stack([np.interp(at, arc, column[order]) for column in f.T])
        start = np.arange(SIZE // 200, SIZE, SIZE // 100)
    else:
        f, start = f[farthest_first(z, SIZE)], np.arange(100)
    z = normalised(f)
    centres = kmeans2(z, z[start], iter=100, minit="matrix")[0]
    return TrueFront(f, float(KDTree(centres).query(z)[0].mean()))


def feasible_rows(problem: Any, x: Array) -> Array:
    """Keep the rows that meet each constraint to 1e-6 of its lesser size at two corners."""
    if not problem.constraints:
        return x
    size = np.abs(problem.constraints(np.array(problem.bounds, dtype=float))).min(axis=1)
    return x[(1e-6 * np.maximum(size, 1) >= problem.constraints(x.T).T).all(axis=1)]


def _best(problem: Any, x: Array) -> tuple[Array, Array]:
    """Return the feasible, non-dominated rows of x, and their objectives."""
    x = feasible_rows(problem, np.clip(x, *np.transpose(problem.bounds)))
    f = problem.objectives(x.T).T
    z = normalised(f)
    keep = moocore.is_nondominated(z + 1e-9 * z.sum(axis=1, keepdims=True))
    return x[keep], f[keep]


def _zoomed_grid(problem: Any) -> Array:
    """For two variables: a grid over the box, then ever finer samples around its best points."""
    lower, upper = np.transpose(problem.bounds)
    x = np.reshape(np.meshgrid(*np.linspace(lower, upper, 501).T), (2, -1)).T
    rng = np.random.default_rng(0)
    for radius in (4e-3, 2e-3, 1e-3, 3e-4, 1e-4):
        x, f = _best(problem, x)
        some = x[np.unique(np.round(normalised(f) * 1_000), axis=0, return_index=True)[1]]
        around = np.repeat(some, 100_000 // len(some), axis=0)
        x = np.vstack([x, around + radius * (upper - lower) * rng.normal(size=around.shape)])
    return x


def _zdt_set(problem: Any) -> Array:
    x = np.zeros((20_000, len(problem.bounds)))
    x[:, 0] = np.linspace(0, 1, len(x)) ** 2
    return x


def _dtlz2_set(problem: Any) -> Array:
    x = np.full((200**2, len(problem.bounds)), 0.5)
    x[:, :2] = np.reshape(np.meshgrid(*[np.linspace(0, 1, 200)] * 2), (2, -1)).T
    return x


def _tnk_set(problem: Any) -> Array:
    angle = np.linspace(0, np.pi / 2, 20_000)
    return (np.sqrt(1 + 0.1 * np.cos(16 * angle)) * [np.sin(angle), np.cos(angle)]).T


def _osy_set(problem: Any) -> Array:
    """OSY separates: (x1, x2) lies on an edge of its polygon, x4 = x6 = 0, and x5 is 1 or 5."""
    t, one = np.linspace(0, 1, 4_000), np.ones(4_000)
    edges = [(2 + 3 * t, t, one), (t, 2 - t, one), (5 * one, one, 1 + 4 * t)]
    edges.append((0 * t, 2 * one, 1 + 4 * t))
    return np.vstack(
        [np.column_stack([*edge, 0 * t, x5 * one, 0 * t]) for edge in edges for x5 in (1, 5)]
    )


def _beam_set(problem: Any) -> Array:
    """Sweep with SLSQP, helped by taking logarithms of the objectives and scaling the limits."""

    def logs(x: Array) -> Array:
        return np.log(problem.objectives(x))

    def limits(x: Array) -> Array:
        return (problem.constraints(x).T / [1e4, 1e4, 1, 1e4]).T

    tamed = replace(
        problem,
        objectives=logs,
        objectives_jac=partial(_complex_step, logs),
        constraints=limits,
        constraints_jac=partial(_complex_step, limits),
    )
    return slsqp_sweep(tamed, seed=0, count=300, capped=[1])[0]


def _complex_step(function: Callable[[Array], Array], x: Array) -> Array:
    """Return the Jacobian by the complex-step method: nothing cancels, so the step is tiny."""
    return function(x[:, None] + 1e-30j * np.eye(len(x))).imag / 1e-30


CANDIDATES: dict[str, Callable[[Any], Array]] = {
    **dict.fromkeys(["zdt1", "zdt2", "zdt3"], _zdt_set),
    "dtlz2": _dtlz2_set,
    "tnk": _tnk_set,
    "osy": _osy_set,
    "welded_beam": _beam_set,
}

"""Bounds, units, signs, equalities, starts and undefined regions."""

from dataclasses import replace
from itertools import product

import autograd.numpy as anp
import numpy as np
import pytest
from scipy.optimize import Bounds, minimize

from mosqp_lib import Problem, certify
from tests.library.user_cases import (
    BOUNDS,
    Spy,
    allow_differences,
    assert_on_segment,
    distances,
    every_method,
    floor,
    plain_distances,
    run,
    segment,
    sqp_methods,
)

pytestmark = allow_differences
with_equalities = pytest.mark.parametrize("method", ["adaptive", "fliege-vaz"])
both_derivatives = pytest.mark.parametrize("plain", [False, True], ids=["autograd", "differences"])

CLOSED = {
    "array": {"bounds": np.array(BOUNDS)},
    "scipy": {"bounds": Bounds([-1, -1], [3, 2])},
    "scipy scalars": {"bounds": Bounds(-1, 3), "x0": [1, 1]},
    "integer starts": {"x0": np.array([[1, 1], [2, 2]])},
    "start outside": {"x0": (50, -50)},
    "infeasible start": {"x0": [1, 0]},
    "bound for constraint": {"bounds": [(-1, 3), (0.5, 2)], "constraints": []},
    "fixed": {"bounds": [(-1, 3), (0.5, 0.5)], "constraints": None},
    "constraint twice": {"constraints": [floor, floor, lambda x: 3 * floor(x)]},
    "idle constraints": {"constraints": lambda x: [floor(x), -1, 0, -np.inf]},
}
OPEN = {
    "none": {"bounds": [(None, None)] * 2},
    "infinity": {"bounds": [(-np.inf, 3), (0, np.inf)]},
    "1e20": {"bounds": [(-1e20, 1e20)] * 2},
    "scipy": {"bounds": Bounds([-np.inf, 0], np.inf)},
    "only x0": {"bounds": None, "x0": [0, 0]},
    "far x0": {"bounds": None, "x0": [30, -20]},
    "tiny x0": {"bounds": None, "x0": [1e-3, 1e-3]},
    "minute x0": {"bounds": None, "x0": [1e-8, 1e-8]},
    "x0 just off a bound": {"bounds": [(0, None)] * 2, "x0": [1e-8, 1]},
}


@pytest.mark.parametrize(
    ("kind", "method"),
    [*product(CLOSED, ["adaptive"]), *product(list(CLOSED)[4:], ["kong", "fliege-vaz", "nsga2"])],
)
def test_bounds_and_starts_in_any_form(kind, method):
    result = run(segment(**CLOSED[kind]), method)
    assert_on_segment(result)
    assert kind != "fixed" or (result.x[:, 1] == 0.5).all()


def test_bounds_that_can_be_read_only_once():
    assert_on_segment(run(segment(bounds=zip([-1, -1], [3, 2]))))
    assert_on_segment(run(segment(bounds=(pair for pair in BOUNDS))))


@sqp_methods
@pytest.mark.parametrize("kind", OPEN)
def test_missing_bounds(kind, method):
    if kind in ("tiny x0", "minute x0", "x0 just off a bound") and method != "adaptive":
        with pytest.raises(ValueError, match=f'method "{method}"'):
            run(segment(**OPEN[kind]), method)
    else:
        assert_on_segment(run(segment(**OPEN[kind]), method))


@both_derivatives
@pytest.mark.parametrize("x0", [None, [1, 1]])
@pytest.mark.parametrize("far", [4e6, 1e10, 1e15])
def test_a_huge_bound_that_stands_for_none(far, x0, plain):
    function = plain_distances if plain else distances
    assert_on_segment(run(segment(function, bounds=[(-far, far), (0, far)], x0=x0)))


@pytest.mark.parametrize("far", [1e5, 4e6])
def test_a_huge_bound_beside_a_modest_one(far):
    assert_on_segment(run(segment(bounds=[(-far, far), (0, 2)], x0=[1, 1])))


@every_method
def test_all_variables_fixed(method):
    result = run(segment(bounds=[(1, 1), (1, 1)]), method)
    assert result.success
    assert result.x.tolist() == [[1, 1]]


@every_method
def test_one_variable(method):
    result = run(Problem(lambda x: [x**2, (x - 2) ** 2], bounds=[(-5, 5)]), method)
    assert_on_segment(result, np.column_stack([result.x, 0 * result.x]), height=0)


def rescaled(f=(1, 1), x=(1, 1), g=1, shift=0, plain=False):
    f, x, function = np.array(f), np.array(x), plain_distances if plain else distances
    return Problem(
        lambda z: f * function((z - shift) / x),
        constraints=lambda z: g * floor((z - shift) / x),
        bounds=np.array(BOUNDS) * x[:, None] + shift,
    )


UNITS = [
    {"f": (1e-15, 1e-15)},
    {"f": (1e12, 1e12)},
    {"f": (1e-15, 1e12)},
    {"f": (1e-4, 1e4)},
    {"x": (1e-6, 1e6)},
    {"x": (1e6, 1e-6), "f": (1e12, 1e-15), "g": 1e-12},
    {"x": (1e3, 1e-3)},
    {"g": 1e-12},
    {"g": 1e12},
    {"shift": 1e6},
]


@both_derivatives
@pytest.mark.parametrize("units", UNITS, ids=str)
def test_the_pareto_set_does_not_depend_on_units(units, plain):
    result = run(rescaled(**units, plain=plain))
    assert_on_segment(result, (result.x - units.get("shift", 0)) / units.get("x", 1))


@pytest.mark.parametrize("units", [(1e-6, 1e6), (1e6, 1e-6), (1e-9, 1e-9)])
def test_x0_alone_can_give_the_units(units):
    result = run(replace(rescaled(x=units), bounds=None, x0=units))
    assert_on_segment(result, result.x / units)


@pytest.mark.parametrize("method", ["kong", "fliege-vaz", "nsga2"])
@pytest.mark.parametrize("units", UNITS[2:-1], ids=str)
def test_the_other_methods_solve_odd_units_or_say_that_they_cannot(units, method):
    try:
        result = run(rescaled(**units), method)
    except ValueError as error:
        assert method != "nsga2" and f'method "{method}"' in str(error)
    else:
        if result.success or method == "nsga2":
            assert_on_segment(result, (result.x - units.get("shift", 0)) / units.get("x", 1))
        else:
            assert '"adaptive"' in result.message


@both_derivatives
@pytest.mark.parametrize("units", UNITS, ids=str)
def test_the_residual_does_not_depend_on_units(units, plain):
    for x in np.array([[1, 0.5], [1, 0.51], [2.5, 0.5], [-0.5, 1.5], [1, 0.4]]):
        z = x * units.get("x", 1) + units.get("shift", 0)
        expected = certify(rescaled(), x).residual
        assert certify(rescaled(**units, plain=plain), z).residual == pytest.approx(
            expected, rel=1e-4, abs=1e-6
        )
        assert (expected < 1e-9) == (x.tolist() == [1, 0.5])


@every_method
@pytest.mark.parametrize("maximize", [True, [False, True], np.array([True, False])], ids=str)
def test_maximised_objectives_keep_their_signs(maximize, method):
    signs = np.where(maximize, -1, 1)
    result = run(segment(lambda x: signs * distances(x), maximize=maximize), method)
    assert_on_segment(result)
    assert result.f == pytest.approx(signs * distances(result.x.T).T)
    assert (np.diff(result.f[:, 0]) > 0).all()


@with_equalities
@pytest.mark.parametrize(
    "equalities",
    [floor, [floor, floor], lambda x: anp.exp(x[1]) - np.exp(0.5), lambda x: float(x[1]) - 0.5],
    ids=["linear", "twice", "nonlinear", "differences"],
)
@pytest.mark.parametrize("constraints", [None, floor], ids=["alone", "also as an inequality"])
def test_equalities_are_held(equalities, constraints, method):
    result = run(segment(constraints=constraints, equalities=equalities), method)
    assert_on_segment(result, tolerance=2e-3)
    assert np.abs(result.x[:, 1] - 0.5).max() < 1e-7


def test_an_equality_in_single_precision():
    problem = segment(constraints=None, equalities=lambda x: 0.3 - float(np.float32(x[1]) ** 3))
    assert_on_segment(run(problem), height=0.3 ** (1 / 3), tolerance=1e-5, ends=(-1e-3, 2.001))


@with_equalities
def test_a_front_on_a_sphere(method):
    problem = Problem(
        lambda x: x[:2], equalities=lambda x: x @ x - 1, bounds=[(-2, 2)] * 3, maximize=True
    )
    result = run(problem, method)
    assert result.success
    assert np.linalg.norm(result.f, axis=1) == pytest.approx(1, abs=1e-6)
    assert result.f.min() > -1e-3
    assert method != "adaptive" or result.f.max(axis=0) == pytest.approx(1, abs=1e-3)


@with_equalities
def test_a_portfolio_agrees_with_slsqp(method):
    rng = np.random.default_rng(1)
    root, mean = rng.normal(size=(6, 6)) / 20, np.linspace(0.02, 0.12, 6)
    risk, bounds = (lambda w: w @ (root @ root.T) @ w), [(0, None)] * 6
    problem = Problem(
        [risk, lambda w: w @ mean],
        equalities=lambda w: w.sum() - 1,
        bounds=bounds,
        maximize=[False, True],
    )
    result = run(problem, method)
    assert result.success
    assert result.x.sum(axis=1) == pytest.approx(1, abs=1e-7)
    for variance, gain in result.f:
        rows = {"type": "eq", "fun": lambda w, gain=gain: [w.sum() - 1, w @ mean - gain]}
        best = minimize(risk, np.ones(6) / 6, bounds=bounds, constraints=rows, tol=1e-13)
        assert variance == pytest.approx(best.fun, rel=1e-3)
    assert method != "adaptive" or result.f[:, 1].max() == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("method", "changes"),
    [("kong", {"equalities": floor}), ("nsga2", {"equalities": floor}), ("nsga2", OPEN["none"])],
)
def test_a_method_that_cannot_take_a_problem_says_so_by_name(method, changes):
    with pytest.raises(ValueError, match=f'method "{method}" cannot take.*"adaptive"'):
        run(segment(**changes), method)


@sqp_methods
def test_a_sliver_that_sampling_never_hits(method):
    result = run(segment(constraints=lambda x: [floor(x), x[1] - 0.500001]), method)
    assert_on_segment(result)


@sqp_methods
def test_a_tiny_ball_in_ten_dimensions(method):
    def ball(x):
        return anp.sum((x - 3) ** 2) - 0.01

    result = run(Problem(lambda x: x[:2], constraints=ball, bounds=[(-10, 10)] * 10), method)
    assert result.success, result.message
    assert np.linalg.norm(result.f - 3, axis=1) == pytest.approx(0.1, abs=1e-5)
    assert result.f.max() < 3.001


def test_nsga2_does_not_call_a_problem_infeasible_because_it_missed_a_sliver():
    result = run(segment(constraints=lambda x: [floor(x), x[1] - 0.500000001]), "nsga2")
    assert result.success or '"adaptive"' in result.message


@every_method
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1j])
def test_undefined_values_in_part_of_the_box(bad, method):
    def objectives(x):
        return [bad, bad] if x[1] > 1.2 or x[0] < -0.3 else distances(x)

    assert_on_segment(run(segment(objectives), method))


def test_a_huge_value_where_the_function_gives_up():
    assert_on_segment(run(segment(lambda x: distances(x) if x[1] < 1.2 else [1e30, 1e30])))


@every_method
def test_an_undefined_constraint_is_not_met(method):
    result = run(segment(constraints=lambda x: anp.log(0.5) - anp.log(x[1])), method)
    assert_on_segment(result)


@both_derivatives
def test_nan_cuts_the_front_short(plain):
    function = plain_distances if plain else distances
    result = run(segment(lambda x: function(x) * (np.nan if x[0] > 1.5 else 1)))
    assert np.abs(result.x[result.converged, 1] - 0.5).max() < 1e-3
    assert result.converged.sum() >= 6
    assert 1.3 < result.x[:, 0].max() <= 1.5


@sqp_methods
def test_a_norm_at_zero(method):
    def norms(x):
        return [anp.linalg.norm(x), anp.linalg.norm(x - np.array([2, 0]))]

    result = run(Problem(norms, bounds=BOUNDS, x0=[[0, 0], [2, 0]]), method)
    assert result.success, result.message
    assert result.f.sum(axis=1) == pytest.approx(2, abs=1e-4)
    assert method != "adaptive" or result.f.min(axis=0).max() < 0.3


@every_method
@both_derivatives
def test_no_function_is_called_outside_the_bounds(plain, method):
    lower, upper = np.array([0, 0.1, 0.3, 1]), np.array([1, 0.7, 0.3, 1 + 1e-4])

    def roots(x):
        x = np.asarray(x, dtype=float) if plain else x
        return [x[0] + x[3], 1 - anp.sqrt(x[0]) + x[1] * x[2]]

    spies = Spy(roots), Spy(lambda x: float(x[1]) - 0.6)
    problem = Problem(spies[0], constraints=spies[1], bounds=Bounds(lower, upper), x0=[-1, 9, 0, 0])
    result = run(problem, method)
    assert result.success, result.message
    seen = np.array(spies[0].seen + spies[1].seen)
    assert ((lower <= seen) & (seen <= upper)).all()
    inner = result.x[:, 0] > 1e-4  # at 0 the root is so steep that any x2 is critical
    assert method == "nsga2" or result.x[inner, 1] == pytest.approx(0.1)
    assert inner.mean() > 0.5

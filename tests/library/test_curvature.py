"""The corrector's Hessians and its penalised level, against textbook formulas and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space, sqrtm
from scipy.optimize import linprog

from mosqp_lib import Problem
from mosqp_lib.filling.corrector import Job, correct
from mosqp_lib.filling.options import AdaptiveOptions
from mosqp_lib.filling.scaling import first_scaling
from mosqp_lib.filling.subproblem import LevelProblem
from mosqp_lib.model.model import Model
from mosqp_lib.sqp.curvature import Hessian, combined, learnt, made_convex
from mosqp_lib.sqp.minimax import Memory, penalised_level

seeds = st.integers(0, 2**32 - 1)
sizes = st.integers(2, 7)


def dense(H):
    return np.column_stack([H.times(unit) for unit in np.eye(len(H.diagonal))])


def symmetric(rng, n):
    """Return a matrix whose eigenvalues have either sign, and sizes from 1 to 3."""
    axes = np.linalg.qr(rng.normal(size=(n, n)))[0]
    return (axes * rng.uniform(1, 3, n) * rng.choice([-1, 1], n)) @ axes.T


def full_hessian(rng, n):
    """Return an estimate whose quotients are 0, so that no diagonal can oust it."""
    return Hessian(rng.normal(size=n), rng.normal(size=(2, n)), np.array([1, -1]), np.zeros(n))


@given(seeds, sizes)
def test_every_update_is_symmetric_and_meets_the_secant_equation(seed, n):
    rng, H = np.random.default_rng(seed), None
    width = 10 ** rng.uniform(-3, 3, n)
    for s, old, new in rng.normal(size=(30, 3, n)):  # enough for the vectors to be compressed
        H = learnt(H, s * width, old / width, new / width, width)
        scaled = dense(H) * width * width[:, None]
        assert np.allclose(scaled @ s, new - old, atol=1e-6 * (1 + np.abs(scaled).max()))
        assert np.allclose(scaled, scaled.T)
        assert len(H.signs) <= max(2 * n, 20)


@given(seeds, sizes, st.sampled_from([-1, 1]))
def test_at_a_safe_angle_the_update_is_sr1(seed, n, sign):
    rng = np.random.default_rng(seed)
    H, s = full_hessian(rng, n), rng.normal(size=n)
    r = sign * s + null_space(s[None]) @ rng.normal(size=n - 1)
    updated = learnt(H, s, np.zeros(n), dense(H) @ s + r, np.ones(n))
    assert np.allclose(dense(updated), dense(H) + np.outer(r, r) / (r @ s))


@given(seeds, sizes, st.sampled_from([0, 1e-5, -1e-5]))
def test_where_sr1_would_divide_by_nothing_the_update_is_psb(seed, n, cosine):
    rng = np.random.default_rng(seed)
    H, s = full_hessian(rng, n), rng.normal(size=n)
    r = null_space(s[None])[:, 0] + cosine * s / np.linalg.norm(s)
    psb = (np.outer(r, s) + np.outer(s, r)) / (s @ s) - (r @ s) * np.outer(s, s) / (s @ s) ** 2
    updated = learnt(H, s, np.zeros(n), dense(H) @ s + r, np.ones(n))
    assert np.allclose(dense(updated) - dense(H), psb, rtol=0, atol=1e-9)


@pytest.mark.parametrize("n", [3, 5, 12])
@pytest.mark.parametrize("seed", range(10))
def test_a_quadratic_is_learnt_in_n_steps(seed, n):
    rng, H = np.random.default_rng(seed), None
    A, width = symmetric(rng, n), rng.uniform(0.5, 2, n)
    for s, gradient in rng.normal(size=(n, 2, n)):
        H = learnt(H, s, gradient, gradient + A @ s, width)
    assert np.allclose(dense(H), A, atol=1e-5)
    assert learnt(H, width, 0 * width, A @ width, width) is H


@given(seeds)
def test_a_separable_quadratic_is_learnt_in_two_steps(seed):
    rng, H = np.random.default_rng(seed), None
    diagonal = rng.uniform(-5, 5, 40)
    for s in rng.normal(size=(2, 40)):
        H = learnt(H, s, np.zeros(40), diagonal * s, np.ones(40))
    assert np.allclose(dense(H), np.diag(diagonal))


def test_a_linear_function_gets_no_matrix():
    gradient = np.array([3.0, -1.0])
    assert learnt(None, np.ones(2), gradient, gradient * (1 + 1e-12), np.ones(2)) is None


@given(seeds, sizes)
def test_compressing_and_combining_agree_with_dense_matrices(seed, n):
    rng = np.random.default_rng(seed)
    first, second = full_hessian(rng, n), full_hessian(rng, n)
    assert np.allclose(dense(first.compressed(rng.uniform(0.1, 10, n))), dense(first))
    factors, free = rng.random(3), np.sort(rng.permutation(n)[: rng.integers(1, n + 1)])
    whole = factors[0] * dense(first) + factors[2] * dense(second)
    assert np.allclose(combined((first, None, second), factors, free), whole[np.ix_(free, free)])


@given(seeds, sizes, st.integers(0, 8), st.floats(1e-6, 3))
def test_made_convex_is_positive_definite_and_leaves_its_input_alone(seed, n, rows, least):
    rng = np.random.default_rng(seed)
    B = symmetric(rng, n)
    before, convex = B.copy(), made_convex(B, rng.normal(size=(rows, n)), least)
    assert np.allclose(convex, convex.T)
    assert np.linalg.eigvalsh(convex).min() >= 0.49 * least
    assert (before == B).all()


@given(seeds, sizes)
def test_a_convex_matrix_is_only_damped(seed, n):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(n, n - 1))
    B = root @ root.T
    assert np.allclose(made_convex(B, rng.normal(size=(1, n)), 0.1), B + 0.1 * np.eye(n))


@given(seeds, st.integers(3, 7), st.integers(1, 2))
def test_the_reduced_hessian_is_replaced_by_its_absolute_value(seed, n, rows):
    rng = np.random.default_rng(seed)
    active = rng.normal(size=(rows, n))
    Z, normal = null_space(active), active[0] / np.linalg.norm(active[0])
    reduced, coupling = symmetric(rng, n - rows), np.outer(Z[:, 0], normal)
    B = Z @ reduced @ Z.T - np.outer(normal, normal) + coupling + coupling.T
    expected = sqrtm(reduced @ reduced) + 0.01 * np.eye(n - rows)
    assert np.allclose(Z.T @ made_convex(B, active, 0.01) @ Z, expected)


@given(seeds, st.integers(1, 6))
def test_the_penalised_level_is_the_value_of_its_linear_programme(seed, m):
    rng = np.random.default_rng(seed)
    levels, fines = rng.normal(size=m).round(1), rng.dirichlet(np.ones(m)) * rng.uniform(1.01, 4)
    rows, bounds = -np.c_[np.ones(m), np.eye(m)], [(None, None)] + [(0, None)] * m
    best = linprog(np.r_[1, fines], rows, -levels, bounds=bounds)
    assert penalised_level(levels, fines) == pytest.approx(best.fun, abs=1e-6)


@given(seeds, st.integers(1, 6))
def test_the_penalised_level_runs_from_the_weighted_sum_to_the_maximum(seed, m):
    rng = np.random.default_rng(seed)
    levels, mu = rng.normal(size=m), rng.dirichlet(np.ones(m))
    assert penalised_level(levels, mu) == pytest.approx(mu @ levels)
    assert penalised_level(levels, np.ones(m)) == pytest.approx(levels.max())
    assert mu @ levels - 1e-12 <= penalised_level(levels, 1.5 * mu) <= levels.max() + 1e-12


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_corrector_starts_afresh_if_multipliers_make_its_hessian_overflow():
    ball = Problem(lambda x: x[:2], constraints=lambda x: x @ x - 1, bounds=[(-2, 2)] * 6)
    model = Model(ball)
    start = model.evaluate(np.full(6, 0.1))
    problem = LevelProblem.weighted(first_scaling(model.box, np.eye(2)), np.ones(2))
    concave = Hessian.of(np.full(6, -10.0), np.zeros(6))
    memory = Memory(np.ones(2), np.array([1e308]), (None, None, concave), 1.0)
    node = correct(model, Job(problem, start, memory), AdaptiveOptions())
    assert node.converged and node.point.f == pytest.approx(-(0.5**0.5), abs=1e-2)

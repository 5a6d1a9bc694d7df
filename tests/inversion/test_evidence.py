import numpy as np
import pylops
import pytest
from scipy.stats import multivariate_normal

from opsep.errors import StructureError
from opsep.inversion import Goal, Problem, estimate_field_prior, estimate_prior_sizes, solve_directly
from opsep.operators import FieldRoughness, Weight


def field(rng, dims, lengths, size):
    return size * np.linalg.solve(FieldRoughness(dims, lengths).todense(), rng.standard_normal(np.prod(dims)))


def test_the_evidence_is_the_gaussian_likelihood_ratio(rng):
    dims, weight = (3, 7, 4), rng.uniform(1, 9, 84)
    values = field(rng, dims, (1, 2, 1), 0.5) + rng.standard_normal(84) / weight
    prior = estimate_field_prior(values.reshape(dims), weight.reshape(dims))
    R, errors = FieldRoughness(dims, prior.lengths).todense() / prior.size, np.diag(weight**-2.0)
    with_field, without = (multivariate_normal(cov=c).logpdf(values) for c in (errors + np.linalg.inv(R @ R), errors))
    assert prior.shown and prior.evidence == pytest.approx(with_field - without)


def test_a_fields_size_and_lengths_are_recovered_and_noise_shows_none(rng):
    dims, noise = (30, 40), 0.1 * rng.standard_normal((30, 40))
    prior = estimate_field_prior(field(rng, dims, (4, 1), 0.5).reshape(dims) + noise, 10)
    assert np.abs(np.log(np.divide([prior.size, *prior.lengths], [0.5, 4, 1]))).max() < 0.55
    assert not estimate_field_prior(noise, 10).shown
    assert not estimate_field_prior(noise, 0).shown


def test_prior_sizes_pick_the_shape_and_are_zero_unless_needed(rng):
    A, noise = rng.standard_normal((400, 41)), rng.standard_normal(400)
    shapes = np.exp(-np.arange(41) / np.array([[3], [1e9]]))
    shapes[:, 0] = np.inf
    model = np.r_[50, 2 * shapes[0, 1:] * rng.standard_normal(40)]
    sizes = estimate_prior_sizes(A.T @ A, A.T @ (A @ model + noise), shapes)
    assert np.isinf(sizes[0]) and np.all(abs(np.log(sizes[1:] / (2 * shapes[0, 1:]))) < 0.6)
    assert not estimate_prior_sizes(A.T @ A, A.T @ (50 * A[:, 0] + noise), shapes)[1:].any()


@pytest.mark.parametrize("kind", ["diagonal", "dense", "field"])
def test_direct_solves_equal_dense_least_squares(rng, kind):
    dims = (12,) if kind == "dense" else (2, 3, 2)
    other = {
        "diagonal": Goal(Weight(rng.uniform(1, 2, dims)), weight=0.5),
        "dense": Goal(rng.standard_normal((20, 12)), rng.standard_normal(20), weight=rng.uniform(1, 2, 20)),
        "field": Goal(FieldRoughness((2, 3, 2), (1, 2, 0.5)), weight=3.0),
    }[kind]
    problem = Problem(Goal(Weight(rng.uniform(1, 2, dims)), rng.standard_normal(dims), weight=rng.random(dims)), other)
    expected = np.linalg.lstsq(problem.operator.todense(), problem.target)[0]
    np.testing.assert_allclose(solve_directly(problem).model.ravel(), expected, atol=1e-10)


def test_other_structures_are_refused():
    with pytest.raises(StructureError):
        solve_directly(Problem(Goal(pylops.FirstDerivative(9), np.ones(9))))

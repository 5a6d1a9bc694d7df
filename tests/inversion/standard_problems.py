"""Nonlinear least-squares problems of Moré, Garbow and Hillstrom (1981) that need no table of data.

Each is a residual function and its standard start. All are analytic, so a complex step gives their Jacobians.
"""

import numpy as np


def jacobian_of(f):
    return lambda x: np.array([f(x + 1e-150j * unit).imag / 1e-150 for unit in np.eye(len(x))]).T


def helical_valley(x):
    turn = np.arctan(x[1] / x[0]) / (2 * np.pi) + 0.5 * (x[0].real < 0)
    return np.array([10 * (x[2] - 10 * turn), 10 * (np.sqrt(x[0] ** 2 + x[1] ** 2) - 1), x[2]])


def box(x):
    t = np.arange(1, 11) / 10
    return np.exp(-t * x[0]) - np.exp(-t * x[1]) - x[2] * (np.exp(-t) - np.exp(-10 * t))


def powell_singular(x):
    a, b, c, d = x
    return np.array([a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2])


def wood(x):
    a, b, c, d = x
    return np.array([10 * (b - a**2), 1 - a, 90**0.5 * (d - c**2), 1 - c, 10**0.5 * (b + d - 2), (b - d) / 10**0.5])


def brown_and_dennis(x):
    t = np.arange(1, 21) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


def biggs(x):
    t = np.arange(1, 14) / 10
    y = np.exp(-t) - 5 * np.exp(-10 * t) + 3 * np.exp(-4 * t)
    return x[2] * np.exp(-t * x[0]) - x[3] * np.exp(-t * x[1]) + x[5] * np.exp(-t * x[4]) - y


def watson(x):
    t = np.arange(1, 30) / 29
    series = np.polynomial.Polynomial(x)
    return np.r_[series.deriv()(t) - series(t) ** 2 - 1, x[0], x[1] - x[0] ** 2 - 1]


def variably_dimensioned(x):
    total = np.arange(1, len(x) + 1) @ (x - 1)
    return np.r_[x - 1, total, total**2]


def trigonometric(x):
    return len(x) - np.cos(x).sum() + np.arange(1, len(x) + 1) * (1 - np.cos(x)) - np.sin(x)


def boundary_value(x):
    t = np.arange(1, 11) / 11
    return 2 * x - np.r_[0, x[:-1]] - np.r_[x[1:], 0] + (x + t + 1) ** 3 / (2 * 11**2)


def chebyquad(x):
    integrals = [0 if i % 2 else -1 / (i**2 - 1) for i in range(1, len(x) + 1)]
    return np.polynomial.chebyshev.chebvander(2 * x - 1, len(x))[:, 1:].mean(axis=0) - integrals


_TEN = np.arange(1.0, 11)

PROBLEMS = {
    "Rosenbrock": (lambda x: np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), [-1.2, 1]),
    "Freudenstein and Roth": (
        lambda x: x[0] + np.array([((5 - x[1]) * x[1] - 2) * x[1] - 13, ((x[1] + 1) * x[1] - 14) * x[1] - 29]),
        [0.5, -2],
    ),
    "Powell badly scaled": (lambda x: np.array([1e4 * x[0] * x[1] - 1, np.exp(-x).sum() - 1.0001]), [0, 1]),
    "Brown badly scaled": (lambda x: np.array([x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2]), [1, 1]),
    "Beale": (lambda x: np.array([1.5, 2.25, 2.625]) - x[0] * (1 - x[1] ** np.arange(1, 4)), [1, 1]),
    "Jennrich and Sampson": (lambda x: 2 + 2 * _TEN - np.exp(np.outer(_TEN, x)).sum(axis=1), [0.3, 0.4]),
    "helical valley": (helical_valley, [-1, 0, 0]),
    "Box": (box, [0, 10, 20]),
    "Powell singular": (powell_singular, [3, -1, 0, 1]),
    "Wood": (wood, [-3, -1, -3, -1]),
    "Brown and Dennis": (brown_and_dennis, [25, 5, -5, -1]),
    "Biggs": (biggs, [1, 2, 1, 1, 1, 1]),
    "Watson": (watson, np.zeros(9)),
    "penalty": (lambda x: np.r_[1e-5**0.5 * (x - 1), x @ x - 0.25], _TEN[:4]),
    "variably dimensioned": (variably_dimensioned, 1 - _TEN / 10),
    "trigonometric": (trigonometric, np.full(10, 0.1)),
    "Brown almost linear": (lambda x: np.r_[(x + x.sum() - 11)[:-1], x.prod() - 1], np.full(10, 0.5)),
    "boundary value": (boundary_value, _TEN / 11 * (_TEN / 11 - 1)),
    "Broyden tridiagonal": (lambda x: (3 - 2 * x) * x - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0] + 1, -np.ones(10)),
    "linear, of rank one": (lambda x: _TEN * (_TEN[:5] @ x) - 1, np.ones(5)),
    "Chebyquad": (chebyquad, _TEN[:8] / 9),
}

"""The Rayleigh modes of flat elastic layers, by finite elements in depth."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, linalg

_WAVENUMBERS = 40  # at which the modes are found. Cubics through their frequencies and slopes give the rest
_GROWTH = 0.18  # an element is longer than the first by this fraction of its depth, since short waves stay shallow


class Layers(NamedTuple):
    """From the surface down, in SI units. The last layer is a half-space, so there is one base fewer."""

    bases: NDArray
    vp: NDArray
    vs: NDArray
    density: NDArray


class Mode(NamedTuple):
    """At each frequency: the wavenumber in rad/m, the group velocity, and an excitation that is 0 below the cutoff.

    A vertical unit force moves the surface vertically by ``−i · excitation · H₀⁽²⁾(k r)``.
    """

    wavenumber: NDArray
    group_velocity: NDArray
    excitation: NDArray


def rayleigh_modes(layers: Layers, frequencies: NDArray, count: int) -> list[Mode]:
    """The first `count` modes, at rising `frequencies` above zero.

    At each wavenumber k they solve the symmetric eigenproblem ``(k² A + k B + C) u = ω² M u``.
    """
    omega = 2 * np.pi * frequencies
    k = np.geomspace(0.9 * omega[0] / layers.vs.max(), 1.2 * omega[-1] / layers.vs.min(), _WAVENUMBERS)
    A, B, C, M = _matrices(layers, 1 / k[-1], 12 / k[0])  # the longest wave dies out within two wavelengths
    found = np.empty((3, count, len(k)))
    for i, wavenumber in enumerate(k):
        squares, u = linalg.eigh(wavenumber**2 * A + wavenumber * B + C, M, subset_by_index=(0, count - 1))
        slope = np.sum(u * ((2 * wavenumber * A + B) @ u), axis=0)
        found[..., i] = np.sqrt(squares), slope / (2 * np.sqrt(squares)), u[1] ** 2

    modes = []
    for w, group, vertical in found.swapaxes(0, 1):
        trapped = (w < k * layers.vs[-1]) & (group > 0)  # a faster wave leaks into the half-space
        trapped = np.logical_and.accumulate(trapped[::-1])[::-1]
        if trapped.sum() > 1:
            curve = interpolate.CubicHermiteSpline(w[trapped], k[trapped], 1 / group[trapped])
            within = np.clip(omega, *curve.x[[0, -1]])
            at_surface = interpolate.PchipInterpolator(curve.x, vertical[trapped])(within)
            wavenumber, speed = curve(within), 1 / curve(within, 1)
            modes.append(Mode(wavenumber, speed, (omega == within) * at_surface * wavenumber / (4 * within * speed)))
    return modes


def _matrices(layers: Layers, finest: float, base: float) -> tuple[NDArray, ...]:
    """A, B, C and M for quadratic elements down to a rigid `base`. Each node moves horizontally, then vertically."""
    edges = [0.0]
    for bottom in (*layers.bases, base + layers.bases.max(initial=0)):
        first, last = edges[-1] + finest / _GROWTH, bottom + finest / _GROWTH
        edges += list(np.geomspace(first, last, int(np.log(last / first) / _GROWTH) + 2)[1:] - finest / _GROWTH)

    x, weights = np.polynomial.legendre.leggauss(3)
    shape, slope = np.array([x * (x - 1) / 2, 1 - x**2, x * (x + 1) / 2]), np.array([x - 0.5, -2 * x, x + 0.5])
    mass, mixed, stiffness = ((a * weights) @ b.T for a, b in ((shape, shape), (shape, slope), (slope, slope)))
    A, B, C, M = matrices = np.zeros((4, 4 * len(edges) - 2, 4 * len(edges) - 2))
    for i, (top, half) in enumerate(zip(edges, np.diff(edges) / 2, strict=False)):
        layer, nodes = np.searchsorted(layers.bases, top + half), np.s_[4 * i : 4 * i + 6, 4 * i : 4 * i + 6]
        rho = layers.density[layer]
        mu, modulus = rho * layers.vs[layer] ** 2, rho * layers.vp[layer] ** 2
        coupling = np.kron(mixed, [[0, modulus - 2 * mu], [-mu, 0]])
        A[nodes] += np.kron(mass * half, np.diag([modulus, mu]))
        B[nodes] += coupling + coupling.T
        C[nodes] += np.kron(stiffness / half, np.diag([mu, modulus]))
        M[nodes] += np.kron(mass * half, rho * np.eye(2))
    return tuple(matrices[:, :-2, :-2])

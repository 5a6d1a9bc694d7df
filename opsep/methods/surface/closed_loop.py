"""The primaries and the missing near offsets together (van Groenestijn and Verschuur, 2009; Lopez and Verschuur, 2015).

The primaries are ``p₀ = d − A P p₀``. An error δ in the extrapolated near offsets, which are in both P and p₀, leaves
``2 A P δ`` of the multiples in them. So::

    δ = L a · p₀ + L u · p₀′      smooth errors of gain and time. Free samples would fit the primaries themselves
    0 ≈ (p₀ − 2 A P δ) / σ       at the recorded offsets: the primaries are few, which σ, their local size, rewards
    0 ≈ a / τ,  0 ≈ u / τ        the extrapolation is right to within a fraction τ
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Identity, Restriction

from opsep.inversion import Goal, Problem, cg
from opsep.methods.recorder import Recorder
from opsep.operators import NodeInterpolation, Weight
from opsep.operators.smoothing import local_mean

_TAU = 0.1  # about what extrapolation misses on modelled lines
_QUIETEST = 0.03  # of the power at a time: no primary is taken to be surely weaker
_NODES = (8, 4, 3)  # shots, traces and periods between the nodes of a and u
_COHERENT = 4.0  # primaries are not white: about sixteen samples are one piece of evidence
_STEPS = 20


def near_offset_errors(recorder: Recorder, AP: Any, primaries: NDArray, gap: NDArray, period: float) -> NDArray:
    """δ (shot, offset in the `gap`, time), for `primaries` and the operator that gives their multiples."""
    variance = local_mean(np.square(primaries), (1, 1.5, period / 2))
    regional = local_mean(variance.mean(axis=1), (0, 5 * period))[:, None]
    sigma = np.sqrt(variance + _QUIETEST * regional + 1e-6 * variance.mean() + 1e-30)
    recorded = primaries.any(axis=2, keepdims=True) & ~gap[:, None]
    spread = Restriction(primaries.shape, np.flatnonzero(gap), axis=1, dtype=primaries.dtype).H
    near = primaries[:, gap]
    L = NodeInterpolation(near.shape, (_NODES[0], _NODES[1], _NODES[2] * period), dtype=near.dtype)
    slope = np.gradient(near, axis=2) * near.dtype.type(period / (2 * np.pi))
    changes = {"gain": Weight(near, name="p₀") @ L, "time": Weight(slope, name="p₀′") @ L}
    problem = Problem(
        Goal(
            {name: AP @ spread @ D for name, D in changes.items()},
            primaries / 2,
            weight=2 * recorded / (_COHERENT * sigma),
            name="primaries",
        ),
        *(Goal({name: Identity(L.dims, dtype=L.dtype)}, weight=1 / _TAU, name=name) for name in changes),
    )
    fields = recorder.solve("closed loop", problem, partial(cg, tolerance=0.1, max_iterations=_STEPS)).model
    mirrored = {name: (field + field[:, ::-1]) / 2 for name, field in fields.items()}  # by reciprocity
    return np.asarray(sum(D @ mirrored[name] for name, D in changes.items()))

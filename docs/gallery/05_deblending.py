r"""
Deblending
==========

A survey is quicker if each shot is fired before the last has died away. Deblending parts the overlapping shots again.
If the firing times are a little random, the other shots appear in a receiver gather as scattered bursts, while the
gather's own events stay coherent. Coherent events need only a few coefficients :math:`c` in local f-k spectra:

.. math::

   d &\approx B \, T^\top c \\
   0 &\approx \lambda c \quad \text{in the } \ell_1 \text{ norm}

Here :math:`d` is one receiver's continuous record, :math:`B` adds each shot to it at its firing time, and :math:`T` is
a `~opsep.operators.LocalFourier` transform.

Abma, R., Manning, T., Tanis, M., Yu, J. and Foster, M., 2010. High quality separation of simultaneous sources by
sparse inversion. *72nd EAGE Conference, Extended Abstracts*, B003.
"""

# %%
# A shot is fired about every half record length, so the survey takes half the time. The blending operator is pylops'.
import numpy as np
import pylops
from _panels import panels

from opsep import Goal, Problem, solve
from opsep.inversion import L1
from opsep.operators import LocalFourier
from opsep.synthetics import marine_line, snr

rng, line = np.random.default_rng(0), marine_line(duration=1.2)
truth = line.data[:, 30].astype(float)
shots, samples = truth.shape
firings = line.dt * np.round(samples * (0.5 * np.arange(shots) + rng.uniform(0, 0.4, shots)))
blending = pylops.waveeqprocessing.BlendingContinuous(samples, 1, shots, line.dt, firings)
B = blending @ pylops.Identity(truth.size)  # on flat arrays, which hides its axis of receivers
record = B @ truth.ravel()

# %%
# With λ as large as the largest coefficient of the adjoint, the answer would be zero. The record has no random noise,
# so we take a small fraction of that: events down to about 50 dB below the strongest are kept.
T = LocalFourier(truth.shape, (16, 16))
threshold = 3e-3 * abs(T @ B.H @ record).max()
problem = Problem(
    Goal(B @ T.H, record),
    Goal(pylops.Identity(T.dimsd), weight=threshold, penalty=L1()),
)
deblended = T.H @ solve(problem, max_iterations=80).model

# %%
# Simply cutting each shot out of the record leaves the bursts from its neighbours. The arrow marks a weak event that
# they hide.
cut = (B.H @ record).reshape(truth.shape)
before, after = snr(truth, cut), snr(truth, deblended)
print(f"cut from the record {before:.1f} dB, deblended {after:.1f} dB")
assert after > before + 18

gathers = {"Cut from the record": cut, "Unblended": truth, "Deblended": deblended, "Error": deblended - truth}
panels(
    gathers, dt=line.dt, x=line.positions, across="Shot position (m)", arrow=(625, 0.885), clip=0.8, pixels="nearest"
)

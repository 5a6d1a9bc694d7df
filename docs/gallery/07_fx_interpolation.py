r"""
f-x interpolation beyond aliasing
=================================

Traces that are too far apart alias their steep events, and ordinary interpolation then fills the gaps along the wrong
dip. Spitz saw that the low frequencies, which are not aliased, give the answer for the high ones.

At one frequency, a few straight events are exactly predictable from trace to trace by a short complex filter. A dip
turns the phase as much at frequency :math:`f/2` over the recorded spacing as it does at :math:`f` over half that
spacing. So the filter :math:`a` is fitted to the recorded traces at :math:`f/2`, and then finds the missing ones at
:math:`f`:

.. math::

   0 &\approx Y_{f/2} \, a + y_{f/2} \\
   0 &\approx A \, (J m + d_f)

:math:`Y a` and :math:`A d` are the same convolution, written as linear in the filter and as linear in the data.
:math:`d` has zeros for the missing traces :math:`m`, and :math:`J` puts them in their places.

Spitz, S., 1991. Seismic trace interpolation in the F-X domain. *Geophysics*, 56(6), 785–794.
"""

# %%
# Three events are recorded every 25 m, and wanted every 12.5 m. The steepest is aliased above 25 Hz, which is the peak
# of its spectrum.
import numpy as np
from _earth import ricker
from _panels import panels
from scipy import fft

from opsep import Goal, Problem, solve
from opsep.filters import FilterBank, Micropatches
from opsep.operators import CombinationMatrix, Mask, NonstationaryConvolution
from opsep.synthetics import snr

rng, dt, samples = np.random.default_rng(0), 0.004, 200
x, time = 12.5 * np.arange(49), dt * np.arange(samples)
events = (0.1, 8e-4), (0.35, 1e-4), (0.7, -5.5e-4)  # the first trace's time in s, and the slowness in s/m
truth = sum(ricker(time - start - slowness * x[:, None], 25) for start, slowness in events)
known = np.arange(len(x)) % 2 == 0
data = known[:, None] * (truth + 0.02 * truth.std() * rng.standard_normal(truth.shape))

# %%
# Spectra are (frequency, trace). Padding the traces to twice their length gives the spectrum at half of each frequency.
# A micropatch that is one frequency high gives each frequency a filter of its own, so two solves serve them all. Three
# events need three coefficients. We allow four, as one would without knowing their number. The conjugate filter
# predicts in the other direction. Outputs that would read past an edge are left out.
spectra = fft.rfft(data).T
halves = fft.rfft(data[known], 2 * samples).T[: len(spectra)]
lags = np.array([[0, 1], [0, 2], [0, 3], [0, 4]])

Y = CombinationMatrix(halves, lags, Micropatches(halves.shape, (1, known.sum())))
a = solve(Goal(Y, -halves, weight=Y.inside())).model

J, patches, goals = Mask(~known, spectra.shape), Micropatches(spectra.shape, (1, len(x))), []
for direction, coefficients in (lags, a), (-lags, a.conj()):
    A = NonstationaryConvolution(FilterBank(direction, coefficients, patches))
    goals.append(Goal(A @ J, -(A @ spectra), weight=CombinationMatrix(spectra, direction).inside()))
missing = solve(Problem(*goals)).model
filled = np.where(known[:, None], data, fft.irfft(missing.T, samples))

# %%
# We score only the new traces, and compare with the mean of their two neighbours. That breaks up the aliased event at
# the arrow. What error remains peaks at the few frequencies where one event's alias falls on another event, so that
# the recorded traces cannot tell them apart.
averaged = data.copy()
averaged[1::2] = (data[:-1:2] + data[2::2]) / 2
before, after = snr(truth[~known], averaged[~known]), snr(truth[~known], filled[~known])
print(f"mean of the neighbours {before:.1f} dB, f-x interpolation {after:.1f} dB")
assert after > before + 20

gathers = {"Recorded": data, "Mean of the neighbours": averaged, "f-x interpolation": filled, "Error": filled - truth}
panels(gathers, dt=dt, x=x, arrow=(150, 0.22), clip=1.2, pixels="nearest")

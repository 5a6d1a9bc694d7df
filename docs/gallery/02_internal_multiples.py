r"""
Internal multiples
==================

An internal multiple bounces downwards at a reflector below the surface, so SRME does not predict it. Jakubowicz
showed that it can be built from three primaries. Convolve two reflections from below that reflector, and take away
the path that they have too much of by correlating with the reflector's own primary:

.. math:: M = P_\text{below} \, P_\text{top}^* \, P_\text{below}

Both steps are sums along the surface, so they are one of our surface convolutions and the adjoint of another. The
prediction holds the wavelet three times. A short matching filter :math:`f` corrects that, by the goal

.. math:: d \approx M f

Jakubowicz, H., 1998. Wave equation prediction and removal of interbed multiples. *SEG Technical Program Expanded
Abstracts*, 1527–1530.
"""

# %%
# The shot has no surface multiples. Waves reverberate between the sea floor, at 150 m, and the reflectors under it.
import numpy as np
from _earth import FlatEarth
from _panels import panels

from opsep import Goal, solve
from opsep.filters import box_lags
from opsep.operators import CombinationMatrix, LayeredConvolution
from opsep.synthetics import snr

rng, dt, dx, reach = np.random.default_rng(0), 0.004, 10.0, 80
earth = FlatEarth(reach=reach, dx=dx, samples=300, dt=dt, frequency=20)
layers = [150, 330, 600], [0.5, -0.5, 0.25]
truth = earth.gather(earth.reflection(*layers, internal_multiples=False))
data = earth.gather(earth.reflection(*layers))
data += 0.005 * data.std() * rng.standard_normal(data.shape)

# %%
# A mute just under the sea-floor reflection parts it from the rest. That pick is all that the method needs to be told.
time = dt * np.arange(data.shape[1])
is_below = time > np.hypot(0.2, earth.offsets[:, None] / 1500) + 0.06
top, below = data * ~is_below, data * is_below

grid = {"dt": dt, "dx": dx, "origin": reach, "taper": 10}
prediction = LayeredConvolution(below, **grid) @ LayeredConvolution(top, **grid).H @ below
M = CombinationMatrix(prediction, box_lags((1, 15)))
primaries = data - M @ solve(Goal(M, data)).model

# %%
# The arrow marks the first multiple between the top two reflectors. One pass predicts the higher orders too
# strongly, so a little error remains. As in any adaptive subtraction, a primary that lay within the filter's length
# of a multiple would be harmed.
before, after = snr(truth, data), snr(truth, primaries)
print(f"data {before:.1f} dB, estimated primaries {after:.1f} dB")
assert after > before + 5

gathers = {"Data": data, "True primaries": truth, "Estimated primaries": primaries, "Error": primaries - truth}
panels(gathers, dt=dt, x=earth.offsets, arrow=(0, 0.68), clip=1.3 * abs(below).max())

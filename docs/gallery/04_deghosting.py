r"""
Receiver deghosting
===================

A towed hydrophone records each upgoing wave twice: once on its way up, and again, reversed, after the sea surface has
reflected it. That second arrival is the ghost. It lengthens the wavelet and cuts notches in the spectrum.

The ghost has made one more trip from the cable's depth :math:`z` to the surface and back. For a plane wave that is
:math:`G = e^{-2 i k_z z}`, which is our `~opsep.operators.WaterLayer`. The goals for the upgoing wave :math:`u` are

.. math::

   p &\approx (I - G) \, u \\
   0 &\approx \varepsilon u

Amundsen, L., 1993. Wavenumber-based filtering of marine point-source data. *Geophysics*, 58, 1335–1348.
"""

# %%
# The cable is 25 m deep. At vertical incidence that puts a notch at 30 Hz, in the middle of the band.
import numpy as np
import pylops
from _earth import FlatEarth
from _panels import panels

from opsep import Goal, Problem, solve
from opsep.operators import WaterLayer
from opsep.synthetics import snr

rng, dt, dx, depth = np.random.default_rng(0), 0.004, 10.0, 25.0
earth = FlatEarth(reach=60, dx=dx, samples=250, dt=dt, frequency=25)
response = earth.reflection([240, 390, 540], [0.3, -0.2, 0.25])
truth, data = earth.gather(response), earth.gather(response * (1 - earth.travel(2 * depth)))
data += 0.01 * data.std() * rng.standard_normal(data.shape)

# %%
# The damping keeps noise from growing in the notches. Its natural size is the ratio of noise to signal, and we measure
# the noise before the first arrival.
identity, G = pylops.Identity(data.shape), WaterLayer(data.shape, depth, dt=dt, dx=dx)
epsilon = data[:, : round(0.2 / dt)].std() / data.std()
problem = Problem(Goal(identity - G, data), Goal(identity, weight=epsilon))
upgoing = solve(problem, tolerance=0.01).model

# %%
# The arrow marks the ghost of the sea-floor reflection. The error is largest at the ends of the cable, where part of
# each ghost comes from waves that passed outside the spread.
before, after = snr(truth, data), snr(truth, upgoing)
print(f"data {before:.1f} dB, deghosted {after:.1f} dB")
assert after > before + 12

gathers = {"Data": data, "True upgoing wave": truth, "Deghosted": upgoing, "Error": upgoing - truth}
panels(gathers, dt=dt, x=earth.offsets, arrow=(0, 0.36))

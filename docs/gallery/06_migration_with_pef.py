r"""
Least-squares migration in coherent noise
=========================================

Least squares assumes that whatever the model cannot explain is white noise. Coherent noise breaks that assumption, and
leaks into the image. The remedy is to weight the residual by the noise's prediction-error filter (PEF), which turns
the noise white:

.. math:: 0 \approx A \, (B m - d)

Here :math:`B` models shots from the image :math:`m`, and :math:`A` is convolution with the PEF. No model of the noise
is needed. The residual of a first, unweighted inversion is mostly noise, so the PEF is estimated from that.

Guitton, A., 2002. Coherent noise attenuation using inverse problems and prediction-error filters. *First Break*.
"""

# %%
# Five shots lie over three reflectors. The reflections are made by the operator that is then inverted, so only the
# noise stands between the inversion and the answer. It is a train of steep waves from the side, as from another boat.
import numpy as np
from _earth import ricker
from _panels import panels

from opsep import Goal, solve
from opsep.filters import HelixFilter, pef_lags
from opsep.operators import CombinationMatrix, HelixConvolution, Mask, OneWayModelling
from opsep.synthetics import snr

rng, dt, dx, dz = np.random.default_rng(0), 0.008, 20.0, 12.0
x, z, time = dx * np.arange(48), dz * np.arange(40), dt * np.arange(100)
velocity = np.tile(1800 + 0.8 * z, (len(x), 1))
B = OneWayModelling(velocity, x[4::10, None], x, len(time), dt=dt, dx=dx, dz=dz, band=(4, 40))
depths = 130 + 0 * x, 210 + 0.08 * x, 380 - 40 * np.sin(np.pi * x / x[-1])
truth = sum(ricker(z - depth[:, None], 1 / 60) for depth in depths)[:, None] * np.hanning(len(x))[:, None, None] ** 0.5
signal = B @ truth

arrivals = rng.uniform(-0.4, 0.8, (30, len(signal), 1, 1)) + x[:, None] / 2500
noise = np.sum(rng.standard_normal((30, len(signal), 1, 1)) * ricker(time - arrivals, 18), axis=0)
data = signal + signal.std() * (1.5 * noise / noise.std() + 0.03 * rng.standard_normal(signal.shape))

# %%
# The PEF is itself one goal: predict each sample of the residual from its neighbours. Outputs that would read past the
# edge of a shot are left out. Both migrations stop after the same number of steps, which is their only damping.
plain = solve(Goal(B, data), max_iterations=15).model

residual, lags = data - B @ plain, pef_lags((1, 2, 7))
Y = CombinationMatrix(residual, lags)
pef = HelixFilter(lags, solve(Goal(Y, -residual, weight=Y.inside())).model.ravel())

A = Mask(Y.inside()) @ HelixConvolution(pef, data.shape)
weighted = solve(Goal(B, data, weight=A), max_iterations=15).model

# %%
# The arrow marks the deepest reflector, which the noise breaks up in the unweighted image.
before, after = snr(truth, plain), snr(truth, weighted)
print(f"unweighted {before:.1f} dB, weighted by the PEF {after:.1f} dB")
assert after > before + 8

images = {"Unweighted": plain, "True image": truth, "Weighted by the PEF": weighted, "Error": weighted - truth}
images = {title: image[:, 0] for title, image in images.items()}
panels(images, dt=dz, x=x, across="Position (m)", down="Depth (m)", arrow=(470, 350), clip=2.5)

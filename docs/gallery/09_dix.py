r"""
Constrained Dix inversion
=========================

Dix's formula turns stacking velocities into interval velocities. It takes a derivative, so an error of one per cent in
the picks can make the answer useless. It is safer to fit the picks. The square of the RMS velocity :math:`V` is the
running mean :math:`C` of the squared interval velocity :math:`u = v^2`, so the goals are linear in :math:`u`:

.. math::

   0 &\approx (C u - V^2) / \sigma_\text{pick} \\
   0 &\approx D u / \sigma_\text{step} \\
   v_\text{min}^2 &\le u \le v_\text{max}^2

:math:`D` takes the difference from one interval to the next. Each weight is one over a standard deviation, so the same
goals also give error bars.

Claerbout, J. and Fomel, S., 2014. *Geophysical Image Estimation by Example*, on null space and interval velocity.

Clapp, R. G., 2003. Multiple realizations and data variance: successes and failures. Stanford Exploration Project
report 113, 231–246.
"""

# %%
# Under 0.5 s of water the velocity rises with depth, with one fast layer. There is a pick every 50 ms, with an error of
# one per cent. Velocities are in km/s.
import matplotlib.pyplot as plt
import numpy as np
from _panels import point_at

from opsep import Goal, Problem, solve
from opsep.inversion import sample_posterior

rng, n = np.random.default_rng(0), 60
count = np.arange(1, n + 1)
time = 0.05 * count
truth = np.where(time <= 0.5, 1.5, 1.4 + 0.7 * time) + 0.8 * np.exp(-(((time - 1.6) / 0.25) ** 4))
picks = np.sqrt(np.cumsum(truth**2) / count) * (1 + 0.01 * rng.standard_normal(n))

# %%
# An error of 1 % in a velocity is one of 2 % in its square. We expect the interval velocity to change by about 10 %
# from one interval to the next, which is 20 % in its square, and let the picks stand in for its size. Nothing is slower
# than water, and we expect nothing faster than 4 km/s.
C, D = np.tri(n) / count[:, None], np.diff(np.eye(n), axis=0)
problem = Problem(
    Goal(C, picks**2, weight=1 / (0.02 * picks**2)),
    Goal(D, weight=1 / (0.2 * picks[1:] ** 2)),
)
bounds = (1.5**2, 4.0**2)
velocity = np.sqrt(solve(problem, bounds=bounds).model)
models = np.sqrt(sample_posterior(problem, 100, bounds=bounds))
low, high = np.percentile(models, [5, 95], axis=0)

# %%
# Where Dix's formula gives a negative square, we count its velocity as zero. The band holds 90 % of the models. It
# holds more of the true values, since this earth is smoother than we assumed. The arrow marks the fast layer, whose
# edges the smoothing blurs.
dix = np.sqrt(np.maximum(np.diff(count * picks**2, prepend=0), 0))
before, after = (1000 * np.sqrt(np.mean((v - truth) ** 2)) for v in (dix, velocity))
inside = np.mean((low <= truth) & (truth <= high))
print(f"rms error: Dix's formula {before:.0f} m/s, inversion {after:.0f} m/s; {inside:.0%} of the truth in the band")
assert after < before / 3
assert inside > 0.8 and 1000 * np.mean(high - low) / 2 < before / 3  # the error bars are honest, and still useful

_, axes = plt.subplots(1, 3, figsize=(7.5, 5), dpi=150, sharey=True, layout="constrained")
axes[0].plot(dix, time, linewidth=1, label="Dix's formula")
axes[0].plot(picks, time, ".", color="grey", markersize=4, label="RMS picks")
for ax, origin in (axes[1], 0), (axes[2], truth):
    ax.fill_betweenx(time, low - origin, high - origin, alpha=0.25, linewidth=0, label="90 % band")
    ax.plot(velocity - origin, time, label="Inversion")
titles = "(a) Dix's formula", "(b) Inversion", "(c) Error"
for ax, title, line in zip(axes, titles, (truth, truth, 0 * truth), strict=True):
    ax.plot(line, time, color="black", linewidth=1, label="Truth")
    ax.set_title(title, loc="left", fontsize=11)
    ax.set_xlabel("Velocity (km/s)")
axes[0].set(ylabel="Time (s)", ylim=(time[-1], 0))
for ax in axes[:2]:
    ax.legend(fontsize=8, loc="upper right")
point_at(axes[1], (3.0, 1.62))
plt.show()

"""Checks of what was removed: how much, from where, and whether it looks like signal."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from opsep.errors.verdict import Check, graded
from opsep.methods.checks.arrivals import first_strong
from opsep.methods.checks.gained import Gained
from opsep.operators.smoothing import local_mean

# Each pair is where a warning and a failure begin, in %.
_REMOVED = (1.0, -np.inf)  # under a gain. A model that is not in the data takes about a tenth of a percent by chance
_LEFT = (3.0, -np.inf)  # modelled ground roll that is 20 dB above the reflections leaves 8
_GAINED = (5.0, 50.0)  # noise that cancelled some of the signal explains a few
_ADDED = (50.0, np.inf)  # at one time. A multiple that partly cancelled a primary seldom explains so much
_SPAN = 3  # periods: the standard deviation of that time, which then holds a few wavelets
_FIRST = (20.0, 50.0)  # of the earliest traces
_FLAT = (
    40.0,
    np.inf,
)  # Smoothing over five traces passes 14 of incoherent noise, and up to 25 of ground roll
_DISPLACED = (33.0, 67.0)  # of what the model itself removes
_PERIODIC = (0.25, np.inf)  # a correlation, and no percentage. A sea floor seldom reflects less than this
_STRONG = 0.02  # of a trace's greatest power. A sea floor may be that much weaker than its multiple at a wide angle


def check_removed(gained: Gained, advice: str) -> list[Check]:
    """Whether anything was removed. The `advice` says why nothing may have been."""
    return (
        [graded("removed under a gain (%)", gained.share(gained.noise), _REMOVED, advice)] if gained.data.any() else []
    )


def check_left(gained: Gained) -> list[Check]:
    """Whether anything was left, and whether energy was added."""
    if not gained.data.any():
        return []
    left = gained.share(gained.data - gained.noise)
    return [
        graded(
            "left under a gain (%)",
            left,
            _LEFT,
            "next to nothing is left at any time, so the signal has gone with the noise, or was buried by it: look for "
            "reflections in the noise, and lower any cutoff",
        ),
        graded(
            "added under a gain (%)",
            max(left - 100, 0),
            _GAINED,
            "the weak parts of the record have gained energy: use shorter or smoother filters, or a better model",
        ),
    ]


def check_added_at_one_time(gained: Gained) -> list[Check]:
    """Whether a filter that suits most of the record has strengthened what lies at some time."""
    before, after = (
        local_mean(np.square(gained.gain * a).mean(axis=0), (_SPAN * gained.period,))
        for a in (gained.data, gained.data - gained.noise)
    )
    if not before.any():
        return []
    return [
        graded(
            "added at one time, under a gain (%)",
            100 * max(float(np.max((after - before) / np.maximum(before, np.median(before) + 1e-30))), 0),
            _ADDED,
            "the output is stronger than the input at some time, as where the first multiple comes at another lag than "
            "the later ones: design the filters on a window around the multiples that matter, or use srme",
        )
    ]


def check_first_arrival(gained: Gained, of_multiples: bool = False) -> list[Check]:
    """How many of the traces that it reaches first lost their first strong arrival, which is never a multiple."""
    first, t = first_strong(gained.data, gained.period, _STRONG), np.arange(gained.data.shape[1])
    window = abs(t - first[:, None] - gained.period / 4) < 0.75 * gained.period
    taken, there = (np.sum(window * np.square(a), axis=1) for a in (gained.noise, gained.data))
    figure = 100 * np.mean((taken > there / 2)[first <= np.median(first)])
    name = "traces that lost their first strong arrival (%)"
    if of_multiples:
        advice = "the first strong arrival was removed, and it is never a multiple: check the units of offset and time"
        return [graded(name, figure, _FIRST, advice)]
    advice = (
        "the first strong arrival was removed, which is right only if the noise is a direct wave or ground roll: "
        "check that the model is of the noise, and not of the signal"
    )
    return [graded(name, figure, (_FIRST[0], np.inf), advice)]


def check_flat_noise(gained: Gained) -> list[Check]:
    """How much of what was taken for ground roll runs flat across the traces, as reflections do."""
    flat = local_mean(gained.gain * gained.noise, (2, 0)) / gained.gain
    return [
        graded(
            "noise that is as flat as reflections (%)",
            100 * gained.share(flat) / max(gained.share(gained.noise), _REMOVED[0]),
            _FLAT,
            "much of what was removed is as flat as reflections are: give the true offsets, or a lower cutoff",
        )
    ]


def check_freedom(data: NDArray, models: NDArray, noise_in: Callable[[NDArray, NDArray], NDArray]) -> list[Check]:
    """How much ``noise_in(data, models)`` finds if the models are displaced, over what it finds with them in place.

    `data` is (shot, trace, time), and `models` has one more axis in front. Give a few traces, since it runs twice.
    """
    displaced = np.roll(models, data.shape[-1] // 4, axis=-1)
    own, chance = (Gained.of(data, noise_in(data, m)) for m in (models, displaced))
    kept, by_chance = (g.share(g.data - g.noise) for g in (own, chance))
    return [
        graded(
            "removed by a displaced model (%)",
            100 * max(100 - by_chance, 0) / max(100 - kept, 10 * _REMOVED[0]),
            _DISPLACED,
            "the filters remove nearly as much with a misplaced model, so they overfit and take primaries too: "
            "shorten them, or make their patches or their epsilon larger",
        )
    ]


def check_period(signal: NDArray, delayed: NDArray) -> list[Check]:
    """Whether the `signal` still repeats with its sign changed. `delayed` is itself, later by the multiples' period."""
    size = np.linalg.norm(signal) * np.linalg.norm(delayed)
    return [
        graded(
            "autocorrelation at the multiples' period, negated",
            -float(np.vdot(signal, delayed) / size) if size else 0.0,
            _PERIODIC,
            "the multiples' period is still in the autocorrelation: try a longer filter, or less prewhitening",
        )
    ]

"""Removing ground roll from land shots: measure it, predict it, and separate it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from opsep.errors.arguments import at_least_one, one_of, positive
from opsep.gathers.inputs import as_mask, as_samples
from opsep.methods.checks import check_flat_noise
from opsep.methods.ground_roll.band import CUTOFF
from opsep.methods.ground_roll.cone import Cone
from opsep.methods.ground_roll.given import Given
from opsep.methods.ground_roll.measure import GroundRoll, measure_ground_roll
from opsep.methods.ground_roll.shot import Shot
from opsep.methods.ground_roll.speeds import as_distances
from opsep.methods.patterns import METHODS
from opsep.methods.recorder import Edit, Recorder
from opsep.methods.separation import Separation

_REMEDY = "give the slowest and the fastest of its apparent speeds as speeds, with the offsets"
_NOT_IN_FAN = (
    "few events have the given speeds. Aliased noise has no clear speed, so if it lies in a low band, give a cutoff too"
)


def remove_ground_roll(
    data: ArrayLike,
    *,
    dt: float,
    offsets: ArrayLike | None = None,
    t0: float = 0.0,
    speeds: tuple[float, float] | None = None,
    reflection_velocity: float | None = None,
    cutoff: float | None = None,
    method: str = "wiener",
    cone: Cone | None = None,
    iterations: int = 2,
    seed: int = 0,
    keep: bool = False,
    edit: Edit | None = None,
) -> Separation:
    """Remove ground roll, also where it is aliased or shares its band with the reflections.

    Parameters
    ----------
    data : array_like
        (trace, time), or (shot, trace, time) to be taken shot by shot.
    dt : float
        Seconds between samples.
    offsets : array_like, optional
        The distance of each trace from the source, in metres. Without them the traces are taken to be evenly spaced,
        and the source is placed by the first breaks. Give a 3-D shot as (cable, trace, time).
    t0 : float
        The time of the first sample, in seconds.
    speeds : (float, float), optional
        The slowest and the fastest apparent speed of the noise, in m/s. What crosses the spread at those speeds is
        noise, whatever its band, direction or start. Give them if nothing is found. They need `offsets`.
    reflection_velocity : float, optional
        The slowest stacking velocity of the reflections, in m/s. It bounds their dips. By default it is twice the
        ground roll's measured speed, or the fastest of the `speeds`. It needs `offsets`.
    cutoff : float, optional
        A hint, in hertz: below it the data are mostly ground roll. The band is found from the data, within half
        as much again of this. It serves where the ground roll is all scattered, and so shows no speed.
    method : {"wiener", "subtraction"}
        As for `pattern_separate`.
    cone : Cone, optional
        Leave everything outside it alone. By default that is done with what is ahead of the ground roll.
    iterations : int
        How many times to separate by patterns. Without `speeds`, 1 is the paper's form: the data below `cutoff` are
        the noise's model, and nothing checks that there is any ground roll.
    seed : int
        Of the little random noise that the paper's form adds to its model, to steady the filters.
    keep : bool
        Return what was estimated and solved, as ``result.pieces``.
    edit : callable, optional
        ``edit(name, problem)`` sees each `Problem` before it is solved, and returns the one to solve.

    Returns
    -------
    Separation
        Its ``found`` has the ground roll's dominant frequency, the cutoff that stands for it, and how much of the
        record was left to first breaks. With offsets it also has the speeds, the band and the reflections' velocity.

    Warns
    -----
    OpsepWarning
        If a shot shows no ground roll. Nothing is then removed from it, or only a part if that is in doubt.

    Notes
    -----
    In small windows, the f-k power spectrum is fitted as the sum of gently dipping reflections, slow or scattered
    ground roll in one band, and ambient noise. The ground roll's share of the data is a first estimate, from which the
    patterns of noise and signal are learnt. No length, time or speed is assumed: all are measured in the shot.

    Examples
    --------
    >>> import opsep
    >>> shot = opsep.synthetics.land_shot()
    >>> result = opsep.remove_ground_roll(shot.data, dt=shot.dt, offsets=shot.positions)
    >>> opsep.synthetics.snr(shot.primaries, result.signal) > 12
    True
    """
    raw, dt, recorder = as_samples(data, ndim=(2, 3)), positive(dt, "dt"), Recorder(keep, edit)
    data = recorder.edited(raw)
    given = Given(cutoff, speeds, reflection_velocity).checked(data.shape, dt, offsets)
    one_of(method, tuple(METHODS), "method")
    at_least_one(iterations, "iterations")
    mask = as_mask(None if cone is None else cone._mask(data.shape, dt, t0), data)
    times = t0 + dt * np.arange(data.shape[-1])

    noise, found, sure = np.zeros_like(data), list[dict[str, float]](), dict[int, float]()
    for number, i in enumerate(np.ndindex(data.shape[:-2])):
        if not data[i].any():
            continue
        shot = Shot(recorder.within(f"shot {number}" if i else ""), data[i], mask[i], dt, t0)
        r = None if offsets is None else as_distances(np.broadcast_to(offsets, data.shape[:-1])[i], data.shape[-2])
        papers_form = iterations == 1 and not given.speeds
        if papers_form and given.cutoff:
            noise[i] = shot.separate_once(given.cutoff / CUTOFF, method, seed)
            found.append(_of_band(given.cutoff / CUTOFF, 0))
        elif (roll := measure_ground_roll(shot.data, dt, t0, r, given)) is None:
            sure[number] = 0
        elif papers_form:
            noise[i] = shot.separate_once(roll.dominant, method, seed)
            found.append(_of_band(roll.dominant, 0))
        else:
            reach = roll.reach(times) if cone is None else np.ones_like(shot.data)
            shot = shot._replace(mask=shot.mask & (reach > 0))
            first = shot.predict(roll)
            sure[number] = 1 if roll.waves or given.speeds else shot.evidence(roll, first)
            if sure[number]:
                noise[i] = sure[number] * reach * shot.separate(roll, first, method, iterations)
                speeds_found = {} if r is None else _of_speeds(roll, given)
                found.append(_of_band(roll.dominant, float(np.mean(reach == 0))) | speeds_found)

    _warn_where_unsure(recorder, sure, by_number=data.ndim == 3)
    for name in dict.fromkeys(name for own in found for name in own):
        recorder.found[name] = float(np.median([own[name] for own in found if name in own]))
    advice = _NOT_IN_FAN if given.speeds else f"the slow energy that was found is faint. If there is more, {_REMEDY}"
    return recorder.separation(raw, noise, check_flat_noise, if_nothing=advice, dt=dt, t0=t0)


def _of_band(dominant: float, spared: float) -> dict[str, float]:
    return {
        "dominant frequency (Hz)": dominant,
        "cutoff (Hz)": dominant * CUTOFF,
        "left for first breaks (%)": 100 * spared,
    }


def _of_speeds(roll: GroundRoll, given: Given) -> dict[str, float]:
    found = {"slowest reflection velocity (m/s)": roll.reflection_velocity}
    if roll.waves:
        found["least speed (m/s)"], found["greatest speed (m/s)"] = roll.waves.speeds
        found["lowest frequency (Hz)"], found["highest frequency (Hz)"] = roll.waves.band
    if given.speeds:
        found["least speed (m/s)"], found["greatest speed (m/s)"] = given.speeds
    return found


def _warn_where_unsure(recorder: Recorder, sure: dict[int, float], by_number: bool) -> None:
    """Warn of the shots that are not `sure` to hold ground roll."""
    quiet, faint = [shot for shot in sure if not sure[shot]], [shot for shot in sure if 0 < sure[shot] < 1]
    for shots, text in (
        (quiet, "no ground roll stands out from the reflections{}, so nothing was removed there. If there is some, {}"),
        (faint, "ground roll barely stands out from the reflections{}, so only a part was removed there. For more, {}"),
    ):
        if shots:
            advice = text.format(f" in shots {', '.join(map(str, shots))}" * by_number, _REMEDY)
            recorder.doubt("shots in which ground roll hardly stands out", len(quiet + faint), advice)

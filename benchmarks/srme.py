"""Quality of SRME on the project's synthetics, as signal-to-error ratios in dB.

usage: python benchmarks/srme.py
"""

import warnings

import numpy as np

import opsep
from opsep import Crossline, Prediction
from opsep.synthetics import cable_survey, crossline_gathers, marine_line, marine_shot, snr, towed_survey


def raw_shots(seeds: range = range(100, 106)) -> dict[str, list[float]]:
    """Eight uneven shots with their direct wave. The mean and the worst draw, in deep water and then in shallow."""
    scores: dict[str, list[float]] = {}
    settings = {
        "defaults": {},
        'subtract="adaptive"': {"subtract": "adaptive"},
        'subtract="pattern"': {"subtract": "pattern"},
        "water_layer=True": {"prediction": Prediction(water_layer=True)},
        "balance=False": {"prediction": Prediction(balance=False)},
        "find_direct_wave=False": {"prediction": Prediction(find_direct_wave=False)},
    }
    for depths in ((300, 700), (80, 200)):
        draws = []
        for seed, depth in zip(seeds, np.geomspace(*depths, len(seeds)), strict=True):
            shot, rng = marine_shot(seed, depth=depth, direct=True), np.random.default_rng(seed)
            gain = np.exp(0.05 * (rng.standard_normal((8, 1, 1)) + rng.standard_normal((96, 1)))).astype(np.float32)
            data, x = gain * shot.data, 2 * shot.dx * np.arange(8)[:, None]
            geometry = {"dt": shot.dt, "sources": x, "receivers": x - shot.positions}
            signals = {"input": data} | {n: opsep.srme(data, **geometry, **s).signal for n, s in settings.items()}
            signals["predictive_deconvolution"] = opsep.predictive_deconvolution(data, dt=shot.dt).signal
            direct = shot.primaries - marine_shot(seed, depth=depth).primaries  # it stays, and is not scored
            truth = gain * (shot.primaries - direct)
            draws.append([snr(truth, signal - gain * direct) for signal in signals.values()])
        for name, column in zip(signals, np.transpose(draws), strict=True):
            scores.setdefault(name, []).extend([column.mean(), column.min()])
    return scores


def towed() -> dict[str, float]:
    """One cable of the middle sail line, with the whole survey and with its own traces alone."""
    survey = towed_survey(shots=40, channels=20)
    line, shot, cable, _ = np.indices((3, 40, 6, 20)).reshape(4, -1)
    own = (line == 1) & (cable == 4) & (shot % 2 == 0)
    wanted = own & (abs(shot - 26) < 8)

    def score(given: np.ndarray) -> float:
        positions = {"sources": survey.sources[given], "receivers": survey.receivers[given]}
        result = opsep.srme(survey.data[given], dt=survey.dt, only=wanted[given], **positions)
        return snr(survey.primaries[wanted], result.signal[wanted[given]])

    return {"input": snr(survey.primaries[wanted], survey.data[wanted]), "2-D": score(own), "3-D": score(line >= 0)}


def streamer_lines(seed: int = 0) -> dict[str, tuple[float, float]]:
    """Input and output for one 2-D line, as a fixed spread and as streamers cut from it."""
    line = marine_line(stations=80, seed=seed)
    scores = {}
    for iterations in (1, 2, 3):
        signal = opsep.srme(line.data, dt=line.dt, dx=line.dx, iterations=iterations).signal
        scores[f"fixed spread, {iterations} iteration(s)"] = snr(line.primaries, line.data), snr(line.primaries, signal)
    shot, receiver = np.indices(line.data.shape[:2])
    for gap, step in ((5, 1), (10, 1), (5, 2)):
        kept = (shot - receiver >= gap) & (shot - receiver <= 48) & (shot % step == 0)
        data, primaries = line.data[kept], line.primaries[kept]
        result = opsep.srme(data, dt=line.dt, sources=line.dx * shot[kept], receivers=line.dx * receiver[kept])
        name = f"end-on, {gap * line.dx:.0f} m gap, shots {step * line.dx:.0f} m apart"
        scores[name] = snr(primaries, data), snr(primaries, result.signal)
    return scores


def crossline_integrals(seed: int = 0) -> dict[str, float]:
    """`crossline_sum` against the dense integral."""
    case = crossline_gathers(seed=seed)
    settings = {
        "plain sum": Crossline("sum"),
        "Gauss-Gauss": Crossline("gauss"),
        "Gauss-Cauchy, the paper's settings": Crossline.paper(),
        "Gauss-Cauchy, whole traces": Crossline(window=None),
        "Gauss-Cauchy": Crossline(),
    }
    return {
        name: snr(case.integrals, opsep.crossline_sum(case.gathers, y=case.y, dt=case.dt, crossline=crossline))
        for name, crossline in settings.items()
    }


def paper_comparison(seed: int = 0) -> dict[str, float]:
    """The comparison of Hokstad and Sollie: the centre cable of the centre line, after one iteration."""
    sparse = cable_survey(centre_only=True, seed=seed)
    dense = cable_survey(lines=49, spacing=25, centre_only=True, seed=seed)

    def score(survey: opsep.synthetics.cables.CableSurvey, crossline: Crossline | None) -> float:
        centre = (survey.sources[:, 1] == 0) & (survey.receivers[:, 1] == 0)
        given = centre if crossline is None else slice(None)
        result = opsep.srme(
            survey.data[given],
            dt=survey.dt,
            sources=survey.sources[given],
            receivers=survey.receivers[given],
            iterations=1,
            subtract="adaptive",
            prediction=Prediction(crossline=crossline or "sum"),
            only=centre[given],
        )
        return snr(survey.primaries[centre], result.signal[centre[given]])

    centre = (sparse.sources[:, 1] == 0) & (sparse.receivers[:, 1] == 0)
    return {
        "input": snr(sparse.primaries[centre], sparse.data[centre]),
        "2-D SRME": score(sparse, None),
        "Gauss-Gauss, 100 m cables": score(sparse, Crossline("gauss")),
        "Gauss-Cauchy, the paper's settings": score(sparse, Crossline.paper()),
        "Gauss-Cauchy, 100 m cables": score(sparse, Crossline()),
        "dense 3-D sum, 25 m cables": score(dense, Crossline("sum")),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", opsep.errors.OpsepWarning)
    for measure in (raw_shots, streamer_lines, towed, crossline_integrals, paper_comparison):
        print(measure.__name__)
        for name, decibels in measure().items():
            print(f"  {name:44}" + "".join(f"{value:6.1f}" for value in np.atleast_1d(decibels)), flush=True)

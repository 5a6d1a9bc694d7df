"""``opsep srme``."""

from collections.abc import Callable
from functools import partial, wraps
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

import opsep
from opsep.cli.job import Job
from opsep.errors import InputError

if TYPE_CHECKING:
    from opsep.survey import Batch

_SECTION_COPIES = 12.0  # of a section's traces, that are in memory while it is processed


def srme(
    job: Job,
    iterations: Annotated[
        int | None, Option(metavar="N", min=1, help="Rounds of prediction and subtraction (default: 3, or 1 in 3-D).")
    ] = None,
    subtract: Annotated[
        Literal["adaptive", "pattern", "separate"], Option(help="How the last prediction is subtracted.")
    ] = "separate",
    predict_only: Annotated[
        bool, Option("--predict-only", help="Write the prediction, as a noise model for opsep separate.")
    ] = False,
    mute: Annotated[
        float | None, Option(metavar="SECONDS", help="Mute this long after the direct wave, rather than model it.")
    ] = None,
    spreading: Annotated[
        bool | None,
        Option(
            "--spreading/--no-spreading",
            help="Correct a 2-D line for the spreading from point sources (default: off).",
        ),
    ] = None,
    direct_wave: Annotated[bool, Option(help="Look for the direct wave, and keep it out of the prediction.")] = True,
    balance: Annotated[
        bool, Option(help="Even out the strengths and polarities of shots and channels for the prediction.")
    ] = True,
    closed_loop: Annotated[
        bool, Option("--closed-loop", help="Has no effect. It is accepted for older scripts.")
    ] = False,
    water_layer: Annotated[
        bool | None,
        Option(
            "--water-layer/--no-water-layer",
            help="Match a model of the water layer's multiples too (default: off).",
        ),
    ] = None,
    water_speed: Annotated[
        float | None, Option(metavar="M/S", help="The speed of sound in the water (default: 1,500).")
    ] = None,
    water_depth: Annotated[
        float | None, Option(metavar="METRES", help="The usual depth of the water (default: measured).")
    ] = None,
    section: Annotated[
        bool,
        Option("--section", help="Take the file for a stack or a single-channel profile, whatever its headers say."),
    ] = False,
    layered: Annotated[bool, Option("--layered", help="Convolve each shot with itself, as over flat layers.")] = False,
    aperture: Annotated[
        float | None,
        Option(metavar="METRES", help="How far beyond the source multiples may bounce (default: a cable's length)."),
    ] = None,
    crossline: Annotated[
        Literal["cauchy", "gauss", "sum"] | None,
        Option(help="How 3-D data are summed across their lines (default: by how close the lines are)."),
    ] = None,
    shot_spacing: Annotated[
        float | None, Option(metavar="METRES", help="Lay a 2-D line out from shot numbers and offsets.")
    ] = None,
    shots_per_task: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Shots to process at a time. Fewer need less memory (default: 0.5 GB)."),
    ] = None,
) -> None:
    """Remove surface multiples from marine shots or a section."""
    from opsep.errors.arguments import positive
    from opsep.survey.sections import holds_a_section, section_key, section_offsets
    from opsep.survey.spread import SpreadHalo, measure_spread, shot_key

    _ = job.interval
    prediction = opsep.Prediction(
        layered=layered,
        spreading=spreading,
        aperture=aperture,
        mute=mute,
        crossline=crossline,
        find_direct_wave=direct_wave,
        balance=balance,
        closed_loop=closed_loop,
        water_layer=water_layer,
        water_speed=water_speed,
        water_depth=water_depth,
    )
    if shot_spacing is not None:
        positive(shot_spacing, "--shot-spacing")
    if predict_only:
        if job.noise_out or job.plot or job.report or job.strict:
            raise InputError("--predict-only separates nothing: leave out --noise-out, --plot, --report and --strict")
        job.separates = False
    options: dict[str, Any] = {"prediction": prediction} | ({} if predict_only else {"subtract": subtract})
    if iterations is not None:
        options["iterations"] = iterations
    options["predict_only"] = predict_only

    if section or holds_a_section(job.file):
        job.key, job.product = job.key or section_key(job.file), "the predicted multiples of {gathers}"
        offset = section_offsets(job.gathers.live_headers()).mean()
        geometry = f"a section at an offset of {offset:,.0f} m, predicted trace by trace"
        function, halo, memory = partial(_eliminate_in_section, **options), None, _SECTION_COPIES
    else:
        job.key = job.key or shot_key(job.file, shot_spacing)
        stations = measure_spread(job.gathers, shot_spacing, layered)
        geometry = str(stations)
        function = partial(eliminate_in_batch, key=job.key, shot_spacing=shot_spacing, **options)
        halo = SpreadHalo.around(stations, aperture, shot_spacing, job.file.shape[1], shots_per_task)
        memory = halo.memory(job.gathers, stations, aperture)
    job.say(f"{job.path.name}: {geometry}")
    job.run(
        function, window=halo, memory=memory, fixed_steps=True, probe=partial(_probe_subtraction, function, subtract)
    )


def _eliminate_in_section(batch: "Batch", *, predict_only: bool, **options: Any) -> Any:
    """One section, whose traces are taken to lie along a line in their order."""
    import numpy as np

    from opsep.survey.sections import section_offsets

    x = np.arange(len(batch.data))
    positions = {"sources": x, "receivers": x + section_offsets(batch.headers)}
    method = opsep.predict_multiples if predict_only else opsep.srme
    return method(batch.data, dt=batch.dt, t0=batch.t0, **positions, **options)


def eliminate_in_batch(
    batch: "Batch", *, predict_only: bool, key: str, shot_spacing: float | None, **options: Any
) -> Any:
    """One task of the command, whose traces are read only as they are needed."""
    import numpy as np

    from opsep.gathers import EditedTraces
    from opsep.io.geometry import positions
    from opsep.methods.recorder import Recorder
    from opsep.methods.surface import NOT_PREDICTED, as_survey, eliminate, predict_in_survey
    from opsep.survey.spread import edited_copy

    (traces, counts), recorder = edited_copy(batch), Recorder()
    survey = as_survey(traces, batch.dt, batch.t0, None, *positions(batch.headers, shot_spacing, key))
    only = np.zeros(len(traces), bool)
    only[batch.core] = True
    if predict_only:
        return predict_in_survey(survey, only, returned=batch.core, **options)
    noise, checks = eliminate(recorder, survey, only, returned=batch.core, **options)
    recorder.note_edits(EditedTraces(traces[np.flatnonzero(only)], *counts))
    return recorder.separation(batch.data[batch.core], noise, checks, if_nothing=NOT_PREDICTED)


def _probe_subtraction(eliminate: Callable[..., Any], name: str, batch: "Batch") -> float:
    """With the prediction held fixed: added events have no multiples in the data, so none may be predicted."""
    from opsep.methods.surface import SUBTRACTIONS

    method, figures = SUBTRACTIONS[name], []

    @wraps(method)  # so that it is given the model that the method itself would be
    def subtract(data: Any, model: Any) -> Any:
        result = method(data, model)
        figures.append(opsep.probe(lambda d: method(d, model), data, result=result).decibels)
        return result

    eliminate(batch, subtract=subtract)
    if not figures:
        raise InputError("this shot has no live traces to probe")
    return min(figures)

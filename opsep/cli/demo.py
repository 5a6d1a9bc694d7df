"""``opsep demo``."""

import tempfile
from pathlib import Path
from typing import Annotated

from typer import Option

import opsep
from opsep.cli import messages, pictures
from opsep.cli.job import Job
from opsep.cli.srme import srme

_PICTURE = Path("opsep-demo.png")


def demo(
    plot: Annotated[
        Path, Option(metavar="PNG", help="Where to draw the result; the report goes beside it.")
    ] = _PICTURE,
    force: Annotated[bool, Option("--force", help="Replace an existing picture and report of another name.")] = False,
) -> None:
    """Model raw marine shots, and remove their multiples."""
    force, report = force or plot == _PICTURE, plot.with_suffix(".html")
    pictures.check(plot, [], force)
    pictures.check_page(report, [], force)
    line = opsep.synthetics.raw_line()
    messages.say("Modelled {} raw shots of {} traces and {} samples.".format(*line.data.shape))
    with tempfile.TemporaryDirectory(prefix="opsep-") as folder:
        shots, primaries = Path(folder, "raw-shots.sgy"), Path(folder, "primaries.sgy")
        opsep.io.write(shots, line.data, dt=line.dt, headers={"sx": line.sources[..., 0], "gx": line.receivers[..., 0]})
        job = Job(path=shots, output=primaries, plot=plot, report=report, force=force, quiet=True)
        job.command = "srme"
        srme(job)
        signal = opsep.io.read(primaries).data.reshape(line.data.shape)
    before, after = (opsep.synthetics.snr(line.primaries, traces) for traces in (line.data, signal))
    messages.say(f"Removed their multiples: from {before:.1f} dB to {after:.1f} dB, a gain of {after - before:.1f} dB.")
    messages.say(f"Wrote {plot} and {report}")

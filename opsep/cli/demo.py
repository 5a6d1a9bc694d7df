"""``opsep demo``."""

from pathlib import Path
from typing import Annotated

from typer import Option

import opsep
from opsep.cli import messages, pictures

_PICTURE = Path("opsep-demo.png")
_SHOTS = slice(26, 38)


def demo(
    plot: Annotated[Path, Option(metavar="PNG", help="Where to draw the result.")] = _PICTURE,
    force: Annotated[bool, Option("--force", help="Replace an existing picture of another name.")] = False,
) -> None:
    """Model a small marine line, predict its multiples, and remove them."""
    pictures.check(plot, [], force or plot == _PICTURE)
    line = opsep.synthetics.marine_line()
    print("Modelled {} shots of {} traces and {} samples, and predicted their multiples.".format(*line.data.shape))
    data, primaries, model = line.data[_SHOTS], line.primaries[_SHOTS], line.model[_SHOTS]
    with messages.compile_notice():
        result = opsep.separate(data, model)

    before, after = opsep.synthetics.snr(primaries, data), opsep.synthetics.snr(primaries, result.signal)
    print(f"Separated {len(data)} shots: from {before:.1f} dB to {after:.1f} dB, a gain of {after - before:.1f} dB.")
    pictures.save(opsep.plot.separation(result, dt=line.dt, offsets=line.positions - line.positions[32], shot=6), plot)
    print(f"Wrote {plot}")

"""Make the pictures of the README and the manual in docs/images, from opsep's own synthetics.

usage: python docs/pictures.py [NAME ...]

A method's picture shows the result of the first example on its page, and its error. The tutorial's pictures are those
that its commands write, and a screenshot of its report, which needs Chromium.
"""

import argparse
import io
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import run_tutorial
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

import opsep

DOCS = Path(__file__).resolve().parent
sys.path.append(str(DOCS.parent / "notebooks"))
from figures import DPI, arrow, letter, panels, subplots  # noqa: E402

_HEIGHT = 560  # pixels, of a row of gathers
_SHADES = 96  # in the palette of a grey picture, which is what keeps its file small


def save(image: Image.Image, name: str, height: int = _HEIGHT, shades: int = _SHADES) -> None:
    """Write `image` to docs/images, with this `height` in pixels and a palette of so many `shades`."""
    small = image.convert("RGB").resize((image.width * height // image.height, height), Image.Resampling.LANCZOS)
    path = DOCS / "images" / f"{name}.png"
    small.quantize(shades, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(path, optimize=True)
    print(f"Wrote {path.name}: {path.stat().st_size // 1000} kB")


def save_figure(figure: Figure, name: str, shades: int = _SHADES) -> None:
    """Write the `figure` without resampling it, and close it."""
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=DPI)
    plt.close(figure)
    image = Image.open(stream)
    save(image, name, image.height, shades)


def example(page: str) -> SimpleNamespace:
    """The variables of the first example on a page of the manual."""
    code, variables = re.findall(r"^```python\n(.*?)^```", (DOCS / f"{page}.md").read_text("utf-8"), re.M | re.S)[0], {}
    exec(code, variables)
    plt.close("all")
    return SimpleNamespace(**variables)


def separation(
    name: str,
    signal: NDArray,
    noise: NDArray,
    truth: NDArray,
    *,
    dt: float,
    x: NDArray,
    arrows: list[tuple],
    across: str = "Offset (m)",
    gain: int = 0,
    times: tuple[float, float] = (0, np.inf),
    percentile: float = 99,
    magnified: int = 1,
) -> None:
    """Draw the data, signal, noise and error between two `times`, clipped at a `percentile` of the data.

    The `gain` is a power of time. The titles have the scores of the whole gather, without that gain.
    """
    before, after = (opsep.synthetics.snr(truth, traces) for traces in (signal + noise, signal))
    gathers = {
        f"Data, S/N {before:.1f} dB".replace("-", "−"): signal + noise,
        f"Signal, S/N {after:.1f} dB": signal,
        "Noise": noise,
        "Error: signal − truth" if magnified == 1 else f"(Signal − truth) × {magnified}": magnified * (signal - truth),
    }
    t = dt * np.arange(signal.shape[1])
    kept = (t >= times[0]) & (t <= times[1])
    shown = {title: (gather * t**gain)[:, kept] for title, gather in gathers.items()}
    clip = np.percentile(abs(next(iter(shown.values()))), percentile)
    down = "Time (s)" + ("", ", with gain $t$", ", with gain $t^2$")[gain]
    axes = panels(shown, clip=clip, across=(across, x), down=(down, t[kept]), height=4.4, arrows=arrows)
    save_figure(axes[0].figure, name)


# One function for each method's page.


def separate() -> None:
    e = example("separate")
    parts = e.result.signal, e.result.noise, e.shot.primaries
    separation("separate", *parts, dt=e.shot.dt, x=e.shot.positions, gain=2, times=(0.3, 2), arrows=[(400, 0.91)])


def pattern() -> None:
    e = example("pattern")
    parts, x = (e.result.signal, e.result.noise, e.line.primaries[30]), e.line.positions - e.line.positions[30]
    separation("pattern", *parts, dt=e.line.dt, x=x, gain=1, times=(0.2, 1.6), arrows=[(0, 1.26)])


def adaptive() -> None:
    e = example("adaptive")
    parts, view = (e.result.signal, e.result.noise, e.case.primaries), {"times": (0.45, 0.85), "percentile": 99.3}
    separation(
        "adaptive", *parts, dt=e.case.dt, x=e.case.positions, **view, magnified=200, arrows=[(980, 0.7, (-20, -20))]
    )


def srme() -> None:
    e = example("srme")
    parts = e.result.signal[16], e.result.noise[16], e.raw.primaries[16]
    separation("srme", *parts, dt=e.raw.dt, x=e.offsets, gain=1, arrows=[(300, 0.75)])


def deconvolution() -> None:
    e = example("deconvolution")
    parts = e.result.signal, e.result.noise, np.einsum("iit->it", e.line.primaries)
    view = {"across": "Midpoint (m)", "gain": 1, "times": (0.2, 1.6), "arrows": [(700, 0.73), (700, 0.89)]}
    separation("deconvolution", *parts, dt=e.line.dt, x=e.line.positions, **view)


def ground_roll() -> None:
    e = example("ground-roll")
    parts = e.result.signal, e.result.noise, e.shot.primaries
    separation(
        "ground-roll", *parts, dt=e.shot.dt, x=e.shot.positions, percentile=96, magnified=5, arrows=[(270, 0.88)]
    )


def radon() -> None:
    e = example("radon")
    parts = (e.nmo @ part for part in (e.result.signal, e.result.noise, e.line.primaries[e.shots, e.receivers]))
    separation("radon", *parts, dt=e.line.dt, x=e.offsets, gain=1, times=(0.2, 1.6), arrows=[(900, 0.8)])


def ava() -> None:
    e = example("ava")
    parts = e.result.signal, e.result.noise, e.case.primaries
    view = {"across": "Angle (°)", "percentile": 99.8, "magnified": 5, "arrows": [(30, 1.17)]}
    separation("ava", *parts, dt=e.case.dt, x=e.case.positions, **view)


def screenshot(report: Path) -> Image.Image:
    """A report as far as its first gather, in two columns."""
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        raise SystemExit("The picture of the report needs Chromium: install it, or name the other pictures")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page(viewport={"width": 800, "height": 600})
        page.goto(report.as_uri())
        whole = Image.open(io.BytesIO(page.screenshot(full_page=True)))
        middle = round(page.get_by_role("heading", name="Probe for lost signal").bounding_box()["y"]) - 16
        gather = page.locator(".views").first.bounding_box()
    end = round(gather["y"] + gather["height"])
    both = Image.new("RGB", (2 * whole.width, max(middle, end - middle)), "white")
    both.paste(whole.crop((0, 0, whole.width, middle)), (0, 0))
    both.paste(whole.crop((0, middle, whole.width, end)), (whole.width, 0))
    return both


def tutorial() -> None:
    """Follow the tutorial, and keep its pictures."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            run_tutorial.run(run_tutorial.PAGE, folder)
        finally:  # if the page's figures are out of date, its pictures are too
            for path in sorted(folder.glob("*.png")):
                save(Image.open(path), f"tutorial-{path.stem}")
            for path in folder.glob("*.html"):
                save(screenshot(path), "tutorial-report", height=900)


def salt() -> None:
    """Run SRME on the line over salt, print its figures, and draw the earth, the nearest channel and its error."""
    line = opsep.synthetics.salt_line()
    result = opsep.srme(line.data, dt=line.dt, sources=line.sources, receivers=line.receivers)
    before, after = (opsep.synthetics.snr(line.primaries, traces) for traces in (line.data, result.signal))
    worst = min(map(opsep.synthetics.snr, line.primaries, result.signal))
    print(f"srme on salt_line: from {before:.1f} dB to {after:.1f} dB, and {worst:.1f} dB on the worst shot")

    x = (line.sources + line.receivers)[:, 0] / 2000
    sections = {
        f"Data, at {line.offsets[0]:.0f} m offset": line.data[:, 0],
        "Signal: the output of srme": result.signal[:, 0],
        "Error: the signal minus the true primaries": (result.signal - line.primaries)[:, 0],
    }
    clip = float(np.quantile(abs(line.data[:, 0]) * line.dt * np.arange(line.data.shape[2]), 0.97))
    axes = subplots(2, 2, 3.5, sharex=True)
    earth, *others = axes.flat
    for ax, (title, section) in zip(others, sections.items(), strict=True):
        opsep.plot.gather(section, dt=line.dt, offsets=x, gain=1, clip=clip, title=title, ax=ax)
        arrow(ax, 5.9, 1.15)
    width, depth = np.multiply(line.velocity.shape, line.cell / 1000)
    image = earth.imshow(line.velocity.T, "YlGnBu", aspect="auto", extent=(0, width, depth, 0))
    earth.figure.colorbar(image, ax=earth, label="Velocity (m/s)")
    earth.set(title="The modelled earth", ylabel="Depth (km)", xlim=(x[0], x[-1]))
    for ax in axes.flat:
        ax.set_xlabel("Midpoint (km)")
        ax.tick_params(labelbottom=True)
    letter(axes.flat)
    save_figure(earth.figure, "salt", shades=256)


PICTURES: dict[str, Callable[[], None]] = {
    draw.__name__.replace("_", "-"): draw
    for draw in (separate, pattern, adaptive, srme, deconvolution, ground_roll, radon, ava, salt, tutorial)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Make the pictures of the README and the manual.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(PICTURES)} (default: all)")
    names = parser.parse_args().names or list(PICTURES)
    if unknown := [name for name in names if name not in PICTURES]:
        parser.error(f"there is no picture {unknown[0]}: choose from {', '.join(PICTURES)}")
    matplotlib.use("agg")
    for name in names:
        PICTURES[name]()

"""Make the pictures of the README and the manual in docs/images, from opsep's own synthetics.

usage: python docs/pictures.py [NAME ...]

A method's picture is the figure that the first example on its page draws. The tutorial's are those that its commands
write, and a screenshot of its report, which needs Chromium.
"""

import argparse
import io
import re
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import run_tutorial
from matplotlib.figure import Figure
from PIL import Image

import opsep

DOCS = Path(__file__).resolve().parent
METHODS = ("separate", "pattern", "adaptive", "srme", "deconvolution", "ground-roll", "radon", "ava")

_HEIGHT = 560  # pixels, of a row of gathers
_SHADES = 96  # in the palette of a grey picture, which is what keeps its file small


def save(image: Image.Image, name: str, height: int = _HEIGHT, shades: int = _SHADES) -> None:
    """Write a small copy of `image` to docs/images."""
    small = image.convert("RGB").resize((image.width * height // image.height, height), Image.Resampling.LANCZOS)
    path = DOCS / "images" / f"{name}.png"
    small.quantize(shades, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(path, optimize=True)
    print(f"Wrote {path.name}: {path.stat().st_size // 1000} kB")


def rendered(figure: Figure) -> Image.Image:
    """The `figure`, which is then closed."""
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=130)
    plt.close(figure)
    return Image.open(stream)


def method(name: str) -> None:
    """Run the first example on a method's page, and keep what it draws."""
    example = re.findall(r"^```python\n(.*?)^```", (DOCS / f"{name}.md").read_text("utf-8"), re.M | re.S)[0]
    exec(example, {"__name__": "example"})
    (number,) = plt.get_fignums()
    save(rendered(plt.figure(number)), name)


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
    """Run SRME on the line over salt, print its figures, and draw the earth and the nearest channel."""
    line = opsep.synthetics.salt_line()
    result = opsep.srme(line.data, dt=line.dt, sources=line.sources, receivers=line.receivers)
    before, after = (opsep.synthetics.snr(line.primaries, traces) for traces in (line.data, result.signal))
    worst = min(map(opsep.synthetics.snr, line.primaries, result.signal))
    print(f"srme on salt_line: from {before:.1f} dB to {after:.1f} dB, and {worst:.1f} dB on the worst shot")

    x = (line.sources + line.receivers)[:, 0] / 2000
    sections = {
        f"Data, at {line.offsets[0]:.0f} m offset": line.data[:, 0],
        "Signal: the output of srme": result.signal[:, 0],
        "Noise: the multiples that it removed": result.noise[:, 0],
    }
    clip = float(np.quantile(abs(line.data[:, 0]) * line.dt * np.arange(line.data.shape[2]), 0.97))
    figure, axes = plt.subplots(2, 2, figsize=(11, 8.5), sharex=True, layout="constrained")
    earth, *panels = axes.flat
    for ax, (title, section) in zip(panels, sections.items(), strict=True):
        opsep.plot.gather(section, dt=line.dt, offsets=x, gain=1, clip=clip, title=title, ax=ax)
    width, depth = np.multiply(line.velocity.shape, line.cell / 1000)
    image = earth.imshow(line.velocity.T, "YlGnBu", aspect="auto", extent=(0, width, depth, 0))
    figure.colorbar(image, ax=earth, label="Velocity (m/s)")
    earth.set(title="The modelled earth", ylabel="Depth (km)", xlim=(x[0], x[-1]))
    for ax in axes.flat:
        ax.set_xlabel("Midpoint (km)")
        ax.tick_params(labelbottom=True)
    save(rendered(figure), "salt", height=800, shades=160)


PICTURES: dict[str, Callable[[], None]] = {name: partial(method, name) for name in METHODS}
PICTURES |= {"salt": salt, "tutorial": tutorial}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Make the pictures of the README and the manual.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(PICTURES)} (default: all)")
    names = parser.parse_args().names or list(PICTURES)
    if unknown := [name for name in names if name not in PICTURES]:
        parser.error(f"there is no picture {unknown[0]}: choose from {', '.join(PICTURES)}")
    matplotlib.use("agg")
    for name in names:
        PICTURES[name]()

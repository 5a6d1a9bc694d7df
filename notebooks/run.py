"""Run notebooks in place, and bring the pictures and tables of docs/papers.md up to date.

    python notebooks/run.py               # all of them
    python notebooks/run.py pattern ava   # those that are named

The picture of a cell with the tag ``picture:NAME`` goes to docs/images/papers/NAME.png. The table of a cell with the
tag ``table:NAME`` replaces the one under the comment ``<!-- table:NAME -->`` in docs/papers.md.
"""

import argparse
import base64
import io
import re
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

NOTEBOOKS = Path(__file__).resolve().parent
PAGE, PICTURES = NOTEBOOKS.parent / "docs/papers.md", NOTEBOOKS.parent / "docs/images/papers"
WARNING = re.compile(r"^.+?:\d+: (\w*Warning: .*\n)(  .*\n)?", re.MULTILINE)  # is stored without its file and line
GREYS = 64  # levels in a picture without colour: the eye sees no more in a seismic section


def compact(png):
    """The same picture with a palette, in about a quarter of the bytes."""
    image, file = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    if image.convert("L").convert("RGB").tobytes() == image.tobytes():
        image = image.convert("L").point(lambda level: round(round(level * (GREYS - 1) / 255) * 255 / (GREYS - 1)))
    else:
        image = image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    image.save(file, "png", optimize=True)
    return file.getvalue()


def publish(tag, outputs):
    """Copy the output that `tag` names to the manual."""
    kind, _, name = tag.partition(":")
    if kind == "picture":
        (picture,) = (output["image/png"] for output in outputs if "image/png" in output)
        (PICTURES / f"{name}.png").write_bytes(base64.b64decode(picture))
    elif kind == "table":
        (table,) = (output["text/markdown"] for output in outputs if "text/markdown" in output)
        comment = f"<!-- {tag} -->\n"
        text, count = re.subn(rf"{comment}(\n(\|.*\n)+)?", lambda _: f"{comment}\n{table}\n", PAGE.read_text("utf-8"))
        if count != 1:
            raise SystemExit(f"{PAGE.name} must have the comment {comment.strip()} once, where the table belongs")
        PAGE.write_text(text, "utf-8")


def run(path):
    """Execute one notebook. If a cell fails, nothing is written."""
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": NOTEBOOKS}}
    NotebookClient(notebook, timeout=None, record_timing=False, coalesce_streams=True, resources=resources).execute()
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for stream in (output for output in cell.get("outputs", []) if output.get("name") == "stderr"):
            stream.text = WARNING.sub(r"\1", stream.text)
        outputs = [output.data for output in cell.get("outputs", []) if "data" in output]
        for output in outputs:
            if "image/png" in output:
                output["image/png"] = base64.b64encode(compact(base64.b64decode(output["image/png"]))).decode()
        for tag in cell.metadata.get("tags", []):
            publish(tag, outputs)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    paths = {path.stem: path for path in sorted(NOTEBOOKS.glob("*.ipynb"))}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", type=lambda name: Path(name).stem, help=", ".join(paths))
    names = parser.parse_args().names or list(paths)
    if unknown := [name for name in names if name not in paths]:
        parser.error(f"there is no notebook {unknown[0]}: choose from {', '.join(paths)}")
    PICTURES.mkdir(parents=True, exist_ok=True)
    for name in names:
        start = time.perf_counter()
        run(paths[name])
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)

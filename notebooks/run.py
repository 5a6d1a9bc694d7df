"""Run notebooks in place, and bring the pictures and tables of docs/papers.md up to date.

    python notebooks/run.py               # all of them
    python notebooks/run.py pattern ava   # those that are named
    python notebooks/run.py --check       # write nothing, and fail if a fresh table differs from the published one

The picture of a cell with the tag ``picture:NAME`` goes to docs/images/papers/NAME.png. The table of a cell with the
tag ``table:NAME`` replaces the one under the comment ``<!-- table:NAME -->`` in docs/papers.md.

Machines round differently, and an iterative solver magnifies that. So --check lets a score differ by 0.3 dB. A count
of iterations, or the score of a solve that is stopped midway, may differ by 1 or by a tenth, whichever is more.
"""

import argparse
import base64
import io
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

NOTEBOOKS = Path(__file__).resolve().parent
PAGE, PICTURES = NOTEBOOKS.parent / "docs/papers.md", NOTEBOOKS.parent / "docs/images/papers"
WARNING = re.compile(r"^.+?:\d+: (\w*Warning: .*\n)(  .*\n)?", re.MULTILINE)  # is stored without its file and line
NUMBER = re.compile(r"−?\d+(?:\.\d+)?")
GREYS = 65  # in a picture without colour: the eye sees no more in a section. An odd number has one for zero amplitude
MIDWAY = {"table:subtraction-iterations"}  # tables of solves that are stopped far from convergence


def compact(png):
    """The same picture with a palette, in about a quarter of the bytes."""
    image, file = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    if image.convert("L").convert("RGB").tobytes() == image.tobytes():
        image = image.convert("L").point(lambda level: round(round(level * (GREYS - 1) / 255) * 255 / (GREYS - 1)))
    else:
        image = image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    image.save(file, "png", optimize=True)
    return file.getvalue()


def only(kind, cell):
    """The one output of a cell that has this MIME type."""
    (found,) = (output.data[kind] for output in cell.outputs if kind in output.get("data", {}))
    return found


def publish(tag, cell):
    """Copy the cell's output that `tag` names to the manual."""
    kind, _, name = tag.partition(":")
    if kind == "picture":
        (PICTURES / f"{name}.png").write_bytes(base64.b64decode(only("image/png", cell)))
    elif kind == "table":
        comment, table = f"<!-- {tag} -->\n", only("text/markdown", cell)
        text, count = re.subn(rf"{comment}(\n(\|.*\n)+)?", lambda _: f"{comment}\n{table}\n", PAGE.read_text("utf-8"))
        if count != 1:
            raise SystemExit(f"{PAGE.name} must have the comment {comment.strip()} once, where the table belongs")
        PAGE.write_text(text, "utf-8")


def execute(path):
    """The notebook with fresh outputs."""
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": NOTEBOOKS}}
    NotebookClient(notebook, timeout=None, record_timing=False, coalesce_streams=True, resources=resources).execute()
    return notebook


def agree(fresh, published, midway):
    """Whether two cells of a table have the same words, and figures that differ only as machines do."""
    if NUMBER.sub("#", fresh) != NUMBER.sub("#", published):
        return False
    for figures in zip(NUMBER.findall(fresh), NUMBER.findall(published), strict=True):
        new, old = (float(figure.replace("−", "-")) for figure in figures)
        is_count = "." not in figures[1]
        tolerance = max(1, abs(old) / 10) if is_count or midway else 0.3
        if round(abs(new - old), 6) > tolerance:
            return False
    return True


def differences(tag, table, page):
    """A line for each way in which a fresh `table` differs from the one that the `page` has under `tag`."""
    found = re.search(rf"<!-- {tag} -->\n\n((?:\|.*\n)+)", page)
    if not found:
        return [f"{tag} is not published"]
    fresh, published = ([line[2:-2].split(" | ") for line in text.splitlines()] for text in (table, found[1]))
    if fresh[0] != published[0] or [row[0] for row in fresh] != [row[0] for row in published]:
        return [f"{tag} has other rows or columns than the published table"]
    return [
        f"{tag}, row '{new_row[0]}', column '{column}': {new} now, but {old} is published"
        for new_row, old_row in zip(fresh, published, strict=True)
        for column, new, old in zip(fresh[0], new_row, old_row, strict=True)
        if not agree(new, old, tag in MIDWAY)
    ]


def check(path):
    """Execute one notebook, and return the `differences` of its tables. Nothing is written."""
    page, faults = PAGE.read_text("utf-8"), []
    for cell in execute(path).cells:
        for tag in cell.metadata.get("tags", []):
            if tag.startswith("table:"):
                faults += differences(tag, only("text/markdown", cell), page)
    print(f"{path.stem}: {'differs' if faults else 'ok'}", flush=True)
    return faults


def run(path):
    """Execute one notebook, store its outputs, and publish those with tags. If a cell fails, nothing is written."""
    notebook = execute(path)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for stream in (output for output in cell.get("outputs", []) if output.get("name") == "stderr"):
            stream.text = WARNING.sub(r"\1", stream.text)
        outputs = [output.data for output in cell.get("outputs", []) if "data" in output]
        for output in outputs:
            if "image/png" in output:
                output["image/png"] = base64.b64encode(compact(base64.b64decode(output["image/png"]))).decode()
        for tag in cell.metadata.get("tags", []):
            publish(tag, cell)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    paths = {path.stem: path for path in sorted(NOTEBOOKS.glob("*.ipynb"))}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", type=lambda name: Path(name).stem, help=", ".join(paths))
    parser.add_argument("--check", action="store_true", help="compare with the published tables, and write nothing")
    arguments = parser.parse_args()
    names = arguments.names or list(paths)
    if unknown := [name for name in names if name not in paths]:
        parser.error(f"there is no notebook {unknown[0]}: choose from {', '.join(paths)}")
    if arguments.check:
        largest_first = sorted((paths[name] for name in names), key=lambda path: -path.stat().st_size)  # it is slowest
        with ProcessPoolExecutor() as pool:
            faults = [fault for some in pool.map(check, largest_first) for fault in some]
        advice = f"If the fresh figures are right, publish them by running without --check, and reread {PAGE.name}."
        raise SystemExit("\n".join([*faults, advice]) if faults else 0)
    PICTURES.mkdir(parents=True, exist_ok=True)
    for name in names:
        start = time.perf_counter()
        run(paths[name])
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)

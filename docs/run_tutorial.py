"""Run the tutorial's commands as its page prints them, and check the output that it quotes.

usage, in an empty folder, with the opsep and python to be tried first on PATH: python run_tutorial.py
"""

import math
import re
import subprocess
from pathlib import Path

PAGE = Path(__file__).resolve().with_name("tutorial.md")

_FENCE = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_NUMBER = r"(\d+(?:\.\d+)?)"
_TOLERANCE = 0.03  # of a quoted number, since the last digits depend on the processor and the libraries


def is_printed(quoted: str, output: str) -> bool:
    """Whether the `quoted` line is a line of the `output`, but for spacing and last digits. "…" is any text."""
    parts = re.split(_NUMBER, " ".join(quoted.split()))
    pattern = _NUMBER.join(re.escape(text).replace("…", ".*?") for text in parts[::2])
    matches = (re.fullmatch(pattern, " ".join(line.split())) for line in output.splitlines())
    return any(
        all(math.isclose(float(a), float(b), rel_tol=_TOLERANCE) for a, b in zip(parts[1::2], m.groups(), strict=True))
        for m in matches
        if m
    )


def run(page: Path, folder: Path) -> None:
    """Run each ``sh`` block of the `page` in the `folder`. A ``text`` block quotes the output of the one before it."""
    output, missing = "", []
    for language, block in _FENCE.findall(page.read_text("utf-8")):
        if language == "text":
            missing += [line for line in block.splitlines() if not is_printed(line, output)]
            continue
        if language != "sh":
            raise SystemExit(f"{page.name} has a {language} block, which would not be run")
        command = ["bash", "-euo", "pipefail", "-c", block]
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8")
        print(output := done.stdout, end="", flush=True)
        if done.returncode:
            raise SystemExit(f"This step of {page.name} failed:\n{block}")
    if missing:
        raise SystemExit("\n".join([f"{page.name} quotes lines that were not printed:", *missing]))


if __name__ == "__main__":
    run(PAGE, Path.cwd())

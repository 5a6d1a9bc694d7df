"""How ``opsep separate`` scales with cores and with the length of the line.

Each figure is from the whole command in a process of its own, start-up included. Run it on an idle machine:

    python benchmarks/survey.py [--shots 27] [OPTIONS OF opsep separate]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

MAKE_LINE = """
import sys, numpy as np, opsep
case = opsep.synthetics.marine_line(stations=96, duration=2.048)
shots = abs((np.arange(int(sys.argv[1])) + 95) % 190 - 95)  # up and down the line, as often as needed
for name, data in (("data", case.data), ("model", case.model)):
    opsep.io.write(f"{name}.sgy", data[shots], dt=case.dt, force=True)
"""

COPY = """
from opsep.survey import Macrogathers, map_gathers
options = {"window": Macrogathers(), "workers": 1, "force": True, "separates": False}
map_gathers(lambda batch: batch.data, "data.sgy", "out.sgy", **options)
"""


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float
    other_seconds: float  # that other programs took meanwhile, which spoil the times


def busy_seconds() -> float:
    times = psutil.cpu_times()
    return times.user + times.nice + times.system


def run(folder: Path, *words: str) -> Cost:
    """Run Python with these arguments. This process stays small, since a child's peak includes its parent's."""
    start, busy = time.perf_counter(), busy_seconds()
    with subprocess.Popen([sys.executable, *words], cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(words)}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    own = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - start, own, megabytes, max(busy_seconds() - busy - own, 0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shots", type=int, default=27, help="in the short line, each of 96 × 512 samples")
    settings, options = parser.parse_known_args()
    short, long = settings.shots, 10 * settings.shots
    command = ["-m", "opsep", "separate", "data.sgy", "--noise-model", "model.sgy", "-o", "out.sgy", "--force", "-q"]
    costs = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        start_up = min(run(folder, "-m", "opsep", "--help").seconds for _ in range(3))
        for shots, cores in ((min(short, 16), [1]), (short, [1]), (long, [1, 2])):  # the first one compiles
            run(folder, "-c", MAKE_LINE, str(shots))
            for workers in cores:
                costs[shots, workers] = run(folder, *command, *options, "--workers", str(workers))
        reported = run(folder, *command, *options, "--workers", "1", "--report", "report.html")
        copy_rate = (folder / "data.sgy").stat().st_size / 1e6 / run(folder, "-c", COPY).seconds
    print("shots  workers  seconds  processor seconds  peak MB a process  others' seconds")
    for case in ((short, 1), (long, 1), (long, 2)):
        print("{:5}  {:7}  {:7.1f}  {:17.1f}  {:17.0f}  {:15.1f}".format(*case, *costs[case]))
    base, longer, shared = costs[short, 1], costs[long, 1], costs[long, 2]
    print(f"two cores over one:         {longer.seconds / shared.seconds:.2f} times (target 1.8)")
    print(f"ten times the line, time:   {longer.seconds / base.seconds:.1f} times (target 11)")
    print(f"ten times the line, memory: {longer.megabytes / base.megabytes - 1:+.0%} (target under 20%)")
    print(f"--report on the long line:  {reported.seconds - longer.seconds:+.1f} s")
    print(f"streaming with no method:   {copy_rate:.0f} MB/s")
    print(f"opsep --help:               {start_up:.2f} s (target 0.3)")


if __name__ == "__main__":
    main()

"""Running and measuring whole processes."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
WORK = ROOT / "target/bench"
LSH = ROOT / "target/release/lsh"

Command = Sequence[str | Path]


@dataclass
class Cost:
    seconds: float
    processor_seconds: float
    megabytes: float

    @staticmethod
    def median(costs: "Sequence[Cost]") -> "Cost":
        return Cost(
            statistics.median(cost.seconds for cost in costs),
            statistics.median(cost.processor_seconds for cost in costs),
            statistics.median(cost.megabytes for cost in costs),
        )


def measure(command: Command, output: Path) -> Cost:
    # A child of this process would inherit its peak memory. GNU time is small, so its child starts from almost none.
    peak_file = WORK / "peak"
    timed = ["time", "--format=%M", f"--output={peak_file}", *command]
    with output.open("wb") as out:
        start = time.perf_counter()
        process = subprocess.Popen(timed, stdout=out, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status != 0:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    peak_bytes = int(peak_file.read_text()) * 1024
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def compare(
    title: str, commands: dict[str, Command], runs: int, before_round: Callable[[], None] | None = None
) -> list[str]:
    """Prints each command's medians and their ratios to the first's. Returns what each wrote."""
    outputs = [WORK / f"output{i}" for i in range(len(commands))]
    rounds = []
    for _ in range(runs):
        if before_round is not None:
            before_round()
        rounds.append(list(map(measure, commands.values(), outputs)))
    costs = [Cost.median(taken) for taken in zip(*rounds, strict=True)]
    print(f"\n{title}")
    for name, cost in zip(commands, costs, strict=True):
        print(
            f"  {name:<20} {cost.seconds:7.3f} s {cost.seconds / costs[0].seconds:6.1f}x"
            f" {cost.megabytes:7.0f} MB {cost.megabytes / costs[0].megabytes:5.1f}x",
            flush=True,
        )
    return [output.read_text() for output in outputs]


def generated(name: str, command: Command) -> Path:
    path = WORK / name
    if not path.exists():
        partial = path.with_suffix(".partial")
        measure(command, partial)
        partial.rename(path)
    return path


def university(students: int) -> Path:
    return generated(f"university{students}.nt", [sys.executable, HERE / "university.py", str(students)])


def install(name: str, *packages: str | Path) -> Path:
    """The Python of an environment that has `packages`."""
    python = WORK / name / "bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", WORK / name], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
    return python

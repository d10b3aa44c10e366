#!/usr/bin/env python3
"""What a type error and a listing of properties cost, beside a clean check on the same shapes.

`diagnosis.py DATA` measures `target/release/lsh` on the shapes in the folder of public data, and fails
if either takes more than five times the processor time of its clean check.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from harness import LSH, Command

MAX_RATIO = 5

FLOORS = """
query {
  SELECT ?f ?t (COUNT(DISTINCT ?e) AS ?n)
  WHERE { ?f a brick:Floor . ?room brick:isPartOf ?f . ?z brick:hasPart ?room .
          ?e brick:feeds+ ?z ; a ?t . ?t rdfs:subClassOf* brick:Equipment }
  GROUP BY ?f ?t
}"""

PACKAGE = "<https://spdx.org/rdf/3.0.1/terms/Software/Package>"
CREATION_INFO = "<https://spdx.org/rdf/3.0.1/terms/Core/creationInfo>"


@dataclass
class Job:
    command: Command
    status: int = 0
    input: str = ""
    # Text that shows that the job did its work.
    says: str = ""

    def processor_seconds(self) -> float:
        with tempfile.TemporaryFile("w+") as given, tempfile.TemporaryFile("w+") as written:
            given.write(self.input)
            given.seek(0)
            process = subprocess.Popen(self.command, stdin=given, stdout=written, stderr=written)
            _, status, usage = os.wait4(process.pid, 0)
            written.seek(0)
            output = written.read()
        if os.waitstatus_to_exitcode(status) != self.status or self.says not in output:
            sys.exit(f"unexpected outcome of {' '.join(map(str, self.command))}:\n{output}")
        return usage.ru_utime + usage.ru_stime


def program(path: Path, shapes: Path, body: str) -> Path:
    file = json.dumps(str(shapes.resolve()))
    path.write_text(f"shapes {file};\nhierarchy {file};\n{body}\n")
    return path


def ratio(title: str, clean: Job, job: Job, runs: int) -> float:
    rounds = [(clean.processor_seconds(), job.processor_seconds()) for _ in range(runs)]
    base, cost = (statistics.median(taken) for taken in zip(*rounds, strict=True))
    print(f"{title:<36} {cost:6.3f} s, clean check {base:6.3f} s {cost / base:6.1f}x", flush=True)
    return float(cost / base)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data, as in LSH_DATA")
    parser.add_argument("--lsh", type=Path, default=LSH, help="the binary to measure")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    lsh = arguments.lsh
    brick = arguments.data / "real-shapes/brick/shapes.ttl"
    spdx = arguments.data / "real-shapes/spdx3/shapes.ttl"

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        floors = program(folder / "floors.lsh", brick, f"{FLOORS} |> map (fun r -> r.f)")
        wrong = program(folder / "wrong.lsh", brick, f"{FLOORS} |> map (fun r -> (r.f : iri))")
        packages = program(
            folder / "packages.lsh", spdx, f"let created (p : class {PACKAGE}) = p.{CREATION_INFO};"
        )
        error = Job([lsh, "check", wrong], status=1, says="this graph conforms")
        listing = Job([lsh, "repl", packages], input=f":shape class {PACKAGE}\n", says="packageVersion")
        ratios = [
            ratio("a type error on Brick", Job([lsh, "check", floors]), error, arguments.runs),
            ratio(
                "the properties of an SPDX Package", Job([lsh, "check", packages]), listing, arguments.runs
            ),
        ]
    if max(ratios) > MAX_RATIO:
        sys.exit(f"a ratio is above {MAX_RATIO}")


if __name__ == "__main__":
    main()

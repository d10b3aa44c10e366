"""lsh as a guest in a Python process, and the installed package."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import PREFIXES, UNIVERSITY, lsh, python

from lambda_shacl import Data, InternalError, Shapes, __version__, _native

# The filter passes none of the 28¹² combinations of the university's triples.
PATTERNS = " ".join(f"?s{n} ?p{n} ?o{n} ." for n in range(12))
TEXTS = ", ".join(f"STR(?o{n})" for n in range(12))
ENDLESS = f"{{ {PATTERNS} FILTER (STRLEN(CONCAT({TEXTS})) = 0) }}"

# The signal comes from a Python thread, which runs only if lsh has released the GIL. The script then waits for the
# process to fall idle, which it does only if the work was cancelled.
INTERRUPTED = """
import signal, threading, time
from lambda_shacl import *

# A background job of a shell starts with the signal ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)

def is_busy():
    before = time.process_time()
    time.sleep(0.5)
    return time.process_time() - before > 0.005

def interrupt():
    time.sleep(1)
    signal.raise_signal(signal.SIGINT)

data = Data("data.ttl")
{prepare}
threading.Thread(target=interrupt).start()
try:
    {work}
except KeyboardInterrupt:
    while is_busy():
        pass
    print(Shapes("shapes.ttl").validate(data).conforms)
"""


def endless_shapes(use: str) -> str:
    text = f"{PREFIXES} :S sh:targetNode :bob ; {use} ."
    return f"shapes = Shapes.from_text({text!r})"


@pytest.mark.parametrize(
    ("prepare", "work"),
    [
        ("program = Program(Text('let rec spin (n : int) : int = spin n; spin 1'))", "program.run()"),
        (f"query = Shapes('shapes.ttl').query('ASK {ENDLESS}')", "query.run(data)"),
        (endless_shapes(f"sh:sparql [ sh:select 'SELECT $this {ENDLESS}' ]"), "shapes.validate(data)"),
        (
            endless_shapes(
                f"sh:rule [ a sh:SPARQLRule ; sh:construct 'CONSTRUCT {{ $this a 1 }} {ENDLESS}' ]"
            ),
            "shapes.validate(data, rules=True)",
        ),
    ],
    ids=["program", "query", "validation", "rules"],
)
def test_ctrl_c_stops_the_work(prepare: str, work: str) -> None:
    assert python(INTERRUPTED.format(prepare=prepare, work=work)) == "True\n"


def test_a_panic_becomes_an_exception(shapes: Shapes, data: Data) -> None:
    with pytest.raises(InternalError, match="a test asked for this panic"):
        _native.panic_for_test()
    assert shapes.validate(data)


def test_threads_share_shapes_data_and_queries(shapes: Shapes, data: Data) -> None:
    query = shapes.query("SELECT ?s { ?s a :Student }")
    with ThreadPoolExecutor(4) as pool:
        outcomes = set(pool.map(lambda _: (shapes.validate(data).conforms, len(query.run(data))), range(16)))
    assert outcomes == {(True, 2)}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_does_not_wait_for_its_parents_threads() -> None:
    script = """
import os, signal
from lambda_shacl import Data
large = "".join(f"<urn:subject:{n}> <urn:predicate> <urn:object:{n}> .\\n" for n in range(80_000))
Data.from_text(large)
if os.fork() == 0:
    signal.alarm(200)
    Data.from_text(large)
    os._exit(0)
print(os.wait()[1])
"""
    assert python(script) == "0\n"


def test_nothing_needs_rdflib_or_pyoxigraph() -> None:
    script = """
import sys
sys.modules["rdflib"] = sys.modules["pyoxigraph"] = None
from lambda_shacl import Shapes, validate
conforms, report, _ = validate("data.ttl", shacl_graph="shapes.ttl")
print(conforms, report, Shapes("shapes.ttl").query("ASK { :bob a :Student }").run("data.ttl"))
print(b"sh:conforms true" in validate("data.ttl", shacl_graph="shapes.ttl", serialize_report_graph=True)[1])
"""
    assert python(script) == "True <Graph of 2 triples> True\nTrue\n"


def test_the_wheel_brings_the_command(tmp_path: Path) -> None:
    assert lsh("--version").stdout == f"lsh {__version__}\n"
    shapes = UNIVERSITY / "shapes.ttl"
    assert lsh("validate", "--shapes", shapes, "--data", UNIVERSITY / "data.ttl").returncode == 0
    (tmp_path / "bad.nt").write_text("<urn:a> a <http://example.org/Person> .")
    failed = lsh("validate", "--shapes", shapes, "--data", tmp_path / "bad.nt")
    assert (failed.returncode, "does not conform" in failed.stdout) == (1, True)
    misused = lsh("validate")
    assert (misused.returncode, "Usage: lsh validate" in misused.stderr) == (2, True)


def test_the_installed_package_is_typed(tmp_path: Path) -> None:
    (tmp_path / "use.py").write_text("""
import pyoxigraph, rdflib
from lambda_shacl import Data, Shapes, validate
Data(rdflib.Graph(), rdflib.Dataset(), pyoxigraph.Store(), pyoxigraph.Dataset(), "data.ttl")
validate(rdflib.Graph(), shacl_graph=b"")
name: str = Shapes("shapes.ttl").validate("data.ttl").results[0].focus_node
""")
    command = [sys.executable, "-m", "mypy", "--strict", "use.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    assert [line.split(":")[1] for line in said.splitlines() if ": error:" in line] == ["6"], said

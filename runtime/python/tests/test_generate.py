"""The modules that `lsh generate` writes."""

import dataclasses
import importlib.util
import json
import random
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import pytest
from support import PREFIXES, PROJECT, UNIVERSITY, ex, lsh, turtle

from lambda_shacl import Data, DataError, Error

STUDENTS = """SELECT ?s ?name ?status ?age ?university WHERE {
  ?s a :Student ; :name ?name ; :status ?status
  OPTIONAL { ?s :age ?age } OPTIONAL { ?s :studiesAt ?university }
} ORDER BY ?name"""
GENERATE = ["generate", "--lang", "python", "-o", "generated.py"]


@pytest.fixture(autouse=True)
def _in_university(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    shutil.copytree(UNIVERSITY, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    Path("students.rq").write_text(STUDENTS)


def generate(*words: str) -> Any:
    finished = lsh(*GENERATE, *words)
    assert finished.returncode == 0, finished.stderr
    specification = importlib.util.spec_from_file_location("generated", "generated.py")
    assert specification is not None
    module = importlib.util.module_from_spec(specification)
    exec(Path("generated.py").read_text(encoding="utf-8"), vars(module))  # noqa: S102
    return module


def mypy(script: str) -> subprocess.CompletedProcess[str]:
    Path("script.py").write_text(script)
    command = [sys.executable, "-m", "mypy", "--strict", "script.py", "generated.py"]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_rows_are_frozen_dataclasses_and_need_no_file() -> None:
    module = generate("--shapes", "shapes.ttl", "students.rq")
    Path("shapes.ttl").unlink()
    Path("students.rq").unlink()
    bob, carol = module.students("data.ttl")
    assert (bob.s, bob.name, bob.age, carol.age) == (ex("bob"), "Bob", 27, None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        bob.name = "Robert"
    assert str(Path.cwd()) not in Path("generated.py").read_text()


@pytest.mark.parametrize(
    "description",
    [
        ":name 'A' ; :status 'doctoral' ; :studiesAt :u ; :age 'old'",
        ":name 'A' ; :status 'retired' ; :studiesAt :u",
        ":name 5 ; :status 'doctoral' ; :studiesAt :u",
        ":name 'A' ; :status 'doctoral'",
    ],
)
def test_the_gate_refuses_data_that_would_make_a_type_false(description: str) -> None:
    module = generate("--shapes", "shapes.ttl", "students.rq")
    with pytest.raises(DataError):
        module.students(turtle(f":u a :University . :a a :Student, :Person ; {description} ."))


def test_the_gate_leaves_other_constraints_alone() -> None:
    module = generate("--shapes", "shapes.ttl", "students.rq")
    assert module.students(turtle(":c a :Course ; :credits 'many' .")) == []


def test_mypy_refuses_an_optional_column_as_present() -> None:
    generate("--shapes", "shapes.ttl", "students.rq", "transcript.lsh", "roster.lsh")
    start = "from generated import students\nrow = students('data.ttl')[0]\n"
    accepted = mypy(f"{start}print(row.name.upper(), (row.age or 0) + 1)")
    assert accepted.returncode == 0, accepted.stdout
    refused = mypy(f"{start}print(row.age + 1)\nprint(row.status == 'retired')")
    assert refused.returncode == 1
    assert 'Unsupported operand types for + ("None" and "int")' in refused.stdout
    assert "Non-overlapping equality check" in refused.stdout


def test_check_fails_once_a_min_count_is_removed() -> None:
    check = [*GENERATE, "--shapes", "shapes.ttl", "students.rq", "--check"]
    assert lsh(*check).returncode == 1
    generate("--shapes", "shapes.ttl", "students.rq")
    before = Path("generated.py").read_text()
    assert lsh(*check).returncode == 0

    shapes = Path("shapes.ttl").read_text()
    assert ":studiesAt ; sh:minCount 1 ;" in shapes
    Path("shapes.ttl").write_text(shapes.replace(":studiesAt ; sh:minCount 1 ;", ":studiesAt ;"))
    stale = lsh(*check)
    assert (stale.returncode, "stale" in stale.stderr) == (1, True)
    assert Path("generated.py").read_text() == before


def test_a_file_that_was_written_by_hand_is_kept() -> None:
    Path("generated.py").write_text("precious = 1\n")
    assert lsh(*GENERATE, "roster.lsh").returncode == 2
    assert Path("generated.py").read_text() == "precious = 1\n"


def test_definitions_take_typed_arguments_and_parameters() -> None:
    module = generate("transcript.lsh")
    data = Data("data.ttl")
    courses = module.courses(data, ex("carol"), min_credits=9)
    assert [(course.name, course.credits) for course in courses] == [("Compilers", 9)]
    with pytest.raises(Error, match="nobody"):
        module.courses(data, ex("nobody"))


def test_a_definition_that_python_cannot_call_is_named() -> None:
    Path("main.lsh").write_text("let twice (f : int -> int) = f (f 0); let two = twice (fun n -> n + 1);")
    assert "W0208" in lsh(*GENERATE, "main.lsh").stderr
    module = generate("main.lsh")
    assert (module.two(), hasattr(module, "twice")) == (2, False)


PIECES = [
    *(
        "class",
        "None",
        "int",
        "list",
        "lsh",
        "data",
        "self",
        "mro",
        "typing",
        "dataclasses",
        "MainRow",
        "main",
    ),
    *(
        "__",
        "_",
        "1",
        " ",
        '"',
        '"""',
        "\\",
        "\n",
        "\r",
        "\t",
        "\u2028",
        "\u202e",
        "#",
        "{",
        "'",
        "\ufb01",
        "fi",
    ),
    *("é", "e\u0301", "😀", "\nimport sys; sys.exit(1)\n"),
]


def awkward_texts(generator: random.Random, count: int) -> list[str]:
    texts = ("".join(generator.choices(PIECES, k=generator.choice([1, 1, 2, 4]))) for _ in range(count))
    return list(dict.fromkeys(texts))


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


@pytest.mark.parametrize("seed", range(12))
def test_names_and_texts_stay_what_they_are(seed: int) -> None:
    generator = random.Random(seed)
    names = awkward_texts(generator, 12)
    values = awkward_texts(generator, 8)
    listed = " ".join(map(quoted, values))
    Path("s.ttl").write_text(f"{PREFIXES} [] sh:targetObjectsOf :p ; sh:in ( {listed} ) .", newline="")
    Path("texts.rq").write_text(f"SELECT ?v {{ ?s :p ?v FILTER (?v IN ({', '.join(map(quoted, values))})) }}")
    fields = ", ".join(f"{quoted(name)} : int" for name in names)
    Path("main.lsh").write_text(f"param rows : {{ {fields} }} list; rows")
    module = generate("--shapes", "s.ttl", "texts.rq", "main.lsh")

    rows = module.texts(turtle(f":s :p {', '.join(map(quoted, values))} ."))
    assert sorted(row.v for row in rows) == sorted(values)
    [row] = module.main(rows=[{name: number for number, name in enumerate(names)}])
    assert dataclasses.astuple(row) == tuple(range(len(names)))
    assert module.main(rows=[row]) == [row]
    if seed == 0:
        assert mypy("import generated").returncode == 0


def test_the_manual_shows_what_is_generated(monkeypatch: pytest.MonkeyPatch) -> None:
    page = (PROJECT / "spec/generate.md").read_text()
    blocks = dict(block.split("\n", 1) for block in page.split("```")[1::2])
    Path("students.rq").write_text(blocks["sparql,students.rq"])
    monkeypatch.setitem(sys.modules, "queries", generate("--shapes", "shapes.ttl", "students.rq"))
    for definition in blocks["pyi"].split("\n\n"):
        assert definition in Path("generated.py").read_text()
    exec(blocks["py"], {})  # noqa: S102

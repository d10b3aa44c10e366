"""The Python examples of the README and the manual, run in a copy of `examples/university`.

The `python` blocks of a page are one script. A `text` block right after one is what it prints. A block such as
`turtle,NAME` is a file, as in `tests/suite/manual.rs`.
"""

import shutil
from pathlib import Path

import pytest
from support import PREFIXES, PROJECT, UNIVERSITY


@pytest.mark.parametrize("page", ["README.md", "spec/python.md"])
def test_every_example_does_what_it_says(
    page: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    shutil.copytree(UNIVERSITY, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    blocks = [block.split("\n", 1) for block in (PROJECT / page).read_text().split("```")[1::2]]
    assert any(kind == "python" for kind, _ in blocks)
    names: dict[str, object] = {}
    for (kind, body), (next_kind, shown) in zip(blocks, [*blocks[1:], ["", ""]], strict=True):
        language, _, file = kind.partition(",")
        if "." in file:
            Path(file).write_text(PREFIXES + body if language == "turtle" else body)
        elif kind == "python":
            exec(body, names)  # noqa: S102
            assert capsys.readouterr().out.rstrip() == (shown.rstrip() if next_kind == "text" else "")

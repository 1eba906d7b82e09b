"""What every stored notebook must have. nbval, which runs them, cannot see these faults."""

import re
import subprocess
import sys

import nbformat
import pytest

from book._tools.cells import code_cells, exercises, from_text, kind_of, notebooks, read, to_text
from book._tools.chapter import LARGEST_NOTEBOOK
from book._tools.handouts import handout

every_notebook = pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
every_chapter = pytest.mark.parametrize(
    "path", [path for path in notebooks() if path.stem[0].isdigit()], ids=lambda path: path.stem
)


def outputs(path):
    return [output for cell in code_cells(read(path)) for output in cell.outputs]


@every_notebook
def test_is_stored_as_run_from_the_top(path):
    counts = [cell.execution_count for cell in code_cells(read(path))]
    assert counts == list(range(1, len(counts) + 1)), "Run `make refresh`."
    assert outputs(path), "Run `make refresh`."
    assert not [o for o in outputs(path) if o.output_type == "error" or o.get("name") == "stderr"]


@every_notebook
def test_is_small(path):
    assert path.stat().st_size < LARGEST_NOTEBOOK


@every_notebook
def test_imports_the_library(path):
    code = "\n".join(cell.source for cell in code_cells(read(path)))
    assert re.search(r"^(from|import) mosqp_lib(?!\.teaching)", code, flags=re.M)


@every_notebook
def test_has_no_figure_without_a_caption(path):
    assert not [o for o in outputs(path) if "image/png" in o.get("data", {})], "Use `show`."


@every_notebook
def test_survives_the_text_form(path):
    def content(notebook):
        return [(kind_of(c), c.source, c.metadata.get("wrong_answers")) for c in notebook.cells]

    assert content(from_text(to_text(read(path)))) == content(read(path))


@every_chapter
def test_has_an_explorer_and_shows_library_source(path):
    shown = {output.get("data", {}).get("text/plain", "") for output in outputs(path)}
    assert "<Explorer>" in shown
    assert any(text.startswith("# From mosqp_lib") for text in shown)


@every_chapter
def test_has_six_solved_exercises_of_both_kinds(path):
    found = exercises(read(path))
    assert len(found) >= 6
    assert {"pen", "computer"} <= {
        tag for cells in found.values() for tag in cells[0].metadata.tags
    }
    assert [name for name, cells in found.items() if "solution" not in map(kind_of, cells)] == []


@every_chapter
def test_handout_keeps_the_questions_and_loses_the_answers(path):
    chapter, student = read(path), handout(read(path))
    assert exercises(student).keys() == exercises(chapter).keys()
    for kind in ("starter", "check"):
        kept, given = (
            [c.source for c in n.cells if kind_of(c) == kind] for n in (student, chapter)
        )
        assert kept == given
    assert "<Explorer>" in str(student)
    for secret in ("{solution}", "# Solution", "wrong_answers"):
        assert secret in str(chapter) and secret not in str(student)


@every_chapter
def test_handout_needs_no_name_from_a_solution(path, tmp_path):
    nbformat.write(handout(read(path)), tmp_path / path.name)
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", path.name]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout

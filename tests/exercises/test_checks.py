"""Every check must pass right answers other than the book's, and have a hint for wrong ones."""

import ast

import pytest

from book._tools.cells import notebooks, read
from mosqp_lib.teaching.checks import HINT

from .harness import (
    computer_exercises,
    needed,
    starter_of,
    stored_answers,
    verdicts,
    with_call,
    with_mistake,
)

FEWEST_MISTAKES = 4


@pytest.mark.parametrize("chapter", notebooks(), ids=lambda path: path.stem)
def test_no_answers_outlive_their_exercise(chapter):
    assert set(stored_answers(chapter)) <= set(computer_exercises(chapter))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # wrong answers divide by zero
@pytest.mark.parametrize(
    ("chapter", "label"),
    [
        pytest.param(chapter, label, id=f"{chapter.stem}-{label}")
        for chapter in notebooks()
        for label in computer_exercises(chapter)
    ],
)
def test_check_tells_right_from_wrong(chapter, label, monkeypatch):
    monkeypatch.setenv("MOSQP_PROGRESS", "0")
    stored = stored_answers(chapter).get(label)
    assert stored, f"Write answers for [{label}] in tests/exercises/{chapter.stem}.toml."
    right, mistakes = stored["right"], stored["wrong"]
    assert right and len(mistakes) >= FEWEST_MISTAKES
    notebook = read(chapter)
    starter = starter_of(notebook, label)
    right = [with_call(starter, answer) for answer in right]
    wrong = {
        f"The answer that {mistake}": with_call(starter, with_mistake(stored["right"][0], *edit))
        for mistake, edit in mistakes.items()
    }
    for number, answer in enumerate(starter.metadata.wrong_answers, start=1):
        wrong[f"The chapter's wrong answer {number}"] = answer

    found = verdicts(notebook, starter, [*right, *wrong.values()])
    faults = [
        f"Right answer {number}: {verdict.message}"
        for number, verdict in enumerate(found[: len(right)], start=1)
        if not verdict
    ]
    faults += [
        f"{mistake}: {verdict.message}"
        for mistake, verdict in zip(wrong, found[len(right) :])
        if not verdict.message.startswith(HINT)
    ]
    assert not faults, "\n".join(faults)


def test_only_what_a_check_needs_is_run():
    lines = [
        "x = slow()",
        "x = [1]",
        "def f(y):\n    return x + y + z",
        "y = slow()",
        "draw(x)",
        "x.append(2)",
        "z = [3]",
    ]
    kept = needed(ast.parse("\n".join(lines)).body, {"f"})
    assert [ast.unparse(statement) for statement in kept] == [lines[i] for i in (1, 2, 5, 6)]

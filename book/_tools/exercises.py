"""Check the exercises of a chapter that has been run."""

from nbformat import NotebookNode

from mosqp_lib.teaching.checks import CORRECT, CRASH, EMPTY, HINT

from .cells import exercises, kind_of


def exercise_faults(notebook: NotebookNode) -> list[str]:
    """List what is amiss with them. The wrong answers are tried in tests/exercises."""
    faults = []
    for label, cells in exercises(notebook).items():
        kinds = {kind_of(cell) for cell in cells}
        kinds |= {"wrong" for cell in cells if cell.metadata.get("wrong_answers")}
        needed = {"solution"}
        if "computer" in cells[0].metadata.tags:
            needed |= {"check", "starter", "wrong", "solution-code"}
        faults += [f"{label} has no {kind} cell" for kind in sorted(needed - kinds)]
        if "starter" not in kinds:
            continue
        for cell in cells:
            verdicts = _verdicts([cell])
            if kind_of(cell) == "starter" and (not verdicts or CORRECT in verdicts):
                faults.append(f"{label}: the starter must call the check and fail it: {verdicts}")
        verdicts = _verdicts([cell for cell in cells if kind_of(cell) == "solution-code"])
        if set(verdicts) != {CORRECT}:
            faults.append(f"{label}: the solution must call the check and pass it: {verdicts}")
    return faults


def _verdicts(cells: list[NotebookNode]) -> list[str]:
    texts = [output.get("text", "") for cell in cells for output in cell.get("outputs", [])]
    lines = "\n".join(texts).splitlines()
    return [line for line in lines if line.startswith((CORRECT, HINT, EMPTY, CRASH))]

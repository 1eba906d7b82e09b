"""Execute a chapter: as a reader would, to store its outputs, or for the site, with a cache."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_output

import mosqp_lib
from mosqp_lib.teaching.display import ON_SITE

from .cells import ROOT, code_cells, read

LIBRARY = Path(mosqp_lib.__file__).parent
CACHE = ROOT / "_build" / "executed"

Key = dict[str, Any]
Outputs = list[list[NotebookNode]]  # for each code cell


class NotebookFailed(Exception):
    """A cell raised an exception, ran out of time or killed the kernel."""


def kernel_settings(*, static: bool) -> dict[str, str]:
    """Return the environment of a kernel. A static run also makes the outputs for the site."""
    return {
        "MOSQP_STATIC": str(int(static)),
        "MOSQP_PROGRESS": "0",  # the bar appears only when a run is slow, so outputs would vary
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONSTARTUP": str(Path(__file__).with_name("speed.py")),
    }


def execute(notebook: NotebookNode, path: Path, *, static: bool) -> None:
    """Run a notebook in place, in the folder of ``path``."""
    client = NotebookClient(
        notebook,
        timeout=900,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        extra_arguments=["--log-level=ERROR"],
        resources={"metadata": {"path": str(path.parent)}},
    )
    try:
        client.execute(env=os.environ | kernel_settings(static=static))
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        raise NotebookFailed(f"{path.name} failed.\n{error}") from None


def cached_run(path: Path) -> NotebookNode:
    """Return the notebook with the site's outputs. It runs only if the cache lacks them."""
    notebook = read(path)
    key = cache_key(notebook)
    saved = cached_outputs(path, key)
    if saved is None:
        execute(notebook, path, static=True)
        saved = store_outputs(path, key, [cell.outputs for cell in code_cells(notebook)])
    for cell, outputs in zip(code_cells(notebook), saved, strict=True):
        cell.outputs = nbformat.from_dict(outputs)
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    return notebook


def cache_key(notebook: NotebookNode) -> Key:
    """Return all that a notebook's outputs depend on. Take it before the run, in case of edits."""
    files = [*LIBRARY.rglob("*"), *ROOT.glob("requirements.txt"), *ROOT.glob("book/_data/**/*")]
    digest = hashlib.sha256()
    for file in sorted(files):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.read_bytes())
    sources = [cell.source for cell in code_cells(notebook)]
    return {"sources": sources, "library": digest.hexdigest()}


def cached_outputs(path: Path, key: Key) -> Outputs | None:
    """Return the outputs stored under this key, if any. BOOK_REUSE=1 overlooks the library."""
    file = CACHE / f"{path.stem}.json"
    saved = json.loads(file.read_text(encoding="utf-8")) if file.exists() else {}
    parts = ["sources"] if os.environ.get("BOOK_REUSE") == "1" else list(key)
    return saved["outputs"] if all(saved.get(part) == key[part] for part in parts) else None


def store_outputs(path: Path, key: Key, outputs: Outputs) -> Outputs:
    """Keep the site's version of each output of a static run, and return them."""
    shown = [[kept for output in cell if (kept := _on_site(output))] for cell in outputs]
    CACHE.mkdir(parents=True, exist_ok=True)
    draft = CACHE / f"{path.stem}.{os.getpid()}.draft"  # a build may be reading the real file
    draft.write_text(json.dumps(key | {"outputs": shown}), encoding="utf-8")
    draft.replace(CACHE / f"{path.stem}.json")
    return shown


def _on_site(output: NotebookNode) -> NotebookNode | None:
    if ON_SITE not in output.get("metadata", {}):
        return output
    data = output["metadata"][ON_SITE]
    return new_output("display_data", data) if data else None

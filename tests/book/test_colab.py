"""The copies for Colab: the same chapters, in Markdown that needs no MyST."""

import re
import sys
from types import SimpleNamespace

import nbformat
import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from book._ext.colab import add_colab_button
from book._tools import colab
from book._tools.cells import ROOT, exercises, from_text, notebooks, read
from book._tools.repository import COLAB_BRANCH, Repository, repository
from mosqp_lib.teaching import show_text

REPO = Repository("https://github.com/owner/name", "trunk")
COLAB = "https://colab.research.google.com/github/owner/name/blob/colab-notebooks/"
MARKDOWN = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, allow_labels=False)
SMALL = r"""%% md
(ch-small)=
# Small

:::{prf:lemma} Squares
:label: lem-squares

$$
x^2 \ge 0
$$ (eq-squares)
:::

:::{prf:proof}
See {eq}`eq-squares`, {prf:ref}`lem-squares`, {ref}`ex-one` and {ref}`the top <ch-small>`.
:::
%% hidden
x = 1
%% exercise ex-one pen One
Read [the interval $[0, 1]$](notation.md) and [Kong](bibliography.md#kong).
%% solution
Done.
"""

every_notebook = pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def copies():
    return colab.for_colab(notebooks(), REPO)


def converted(folder, **texts):
    for name, text in texts.items():
        nbformat.write(from_text(text), folder / f"{name[1:]}_page.ipynb")
    return list(colab.for_colab(sorted(folder.glob("*.ipynb")), REPO).values())


def sources(notebook, kind):
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


def test_a_small_chapter_in_full(tmp_path):
    other = "%% md\n[It](07_page.ipynb#lem-squares), [all](07_page.ipynb).\n%% code\n1"
    first, second = converted(tmp_path, c07=SMALL, c08=other)
    pages = "https://github.com/owner/name/blob/trunk/book"
    assert sources(first, "markdown") == [
        "# Small",
        "---\n\n**Lemma 7.1** (Squares)\n\n$$\nx^2 \\ge 0\n\\tag{7.1} $$\n\n---",
        "*Proof.*\n\nSee [(7.1)](#scrollTo=cell-0-1), [Lemma 7.1](#scrollTo=cell-0-1), "
        "[Exercise 7.1](#scrollTo=cell-2-0) and [the top](#scrollTo=cell-0-0).\n\n∎",
        f"### Exercise 7.1 (One · pen)\n\nRead [the interval $[0, 1]$]({pages}/notation.md) and "
        f"[Kong\N{NO-BREAK SPACE}(2025)]({pages}/bibliography.md#kong).",
        "<details>\n<summary>Solution</summary>\n\nDone.\n\n</details>",
    ]
    assert sources(second, "markdown") == [
        f"[It]({COLAB}07_page.ipynb#scrollTo=cell-0-1), [all]({COLAB}07_page.ipynb)."
    ]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (":::{sidebar} Aside\nText.\n:::", "sidebar"),
        ("```{note}\nText.\n```", "note"),
        ("See {term}`fine`.", "term"),
        ("See {eq}`eq-nowhere`.", "eq-nowhere"),
    ],
)
def test_what_cannot_be_converted_is_refused(tmp_path, text, named):
    with pytest.raises(ValueError, match=named):
        converted(tmp_path, c01=f"%% md\n{text}\n%% code\n1")


@every_notebook
def test_a_plain_markdown_reader_finds_no_stray_markup_and_no_dead_link(copies, path):
    nbformat.validate(copies[path.name])
    for source in sources(copies[path.name], "markdown"):
        tokens = [child for block in MARKDOWN.parse(source) for child in block.children or []]
        for token in tokens:
            if token.type == "text":
                assert not re.search(r"[$\\{}]|:::|\*\*|\]\(|\)=|^:\w+:", token.content), source
        for url in [token.attrs["href"] for token in tokens if token.type == "link_open"]:
            page, _, cell = url.removeprefix(COLAB).partition("#scrollTo=")
            if url.startswith(REPO.url):
                assert (ROOT / url.split("/trunk/")[1].partition("#")[0]).exists()
            elif not page.startswith("https://"):
                assert cell in {"", *(c.metadata.id for c in copies[page or path.name].cells)}


@every_notebook
def test_no_prose_and_no_code_is_lost(copies, path):
    book, copy = read(path), copies[path.name]
    text = "\n".join(sources(copy, "markdown"))
    for line in "\n".join(sources(book, "markdown")).splitlines():
        if not re.search(r"^:|\)=$|\}`|\]\(|\$\$ \(", line):
            assert line.strip() in text
    assert text.count("### Exercise") == len(exercises(book))

    install, *code = sources(copy, "code")
    assert '"mosqp-lib[teaching] @ git+https://github.com/owner/name@trunk"' in install
    for kept, given in zip(code, sources(book, "code"), strict=True):
        assert kept == given or kept.partition("\n")[2] == given.partition("\n")[2].lstrip("\n")


@every_notebook
def test_solutions_are_folded(copies, path):
    cells = {cell.id: cell for cell in copies[path.name].cells}
    for cell in read(path).cells:
        if "solution-code" in cell.metadata.get("tags", []):
            assert cells[cell.id].metadata.cellView == "form" and not cells[cell.id].outputs
        elif "solution" in cell.metadata.get("tags", []):
            assert cells[f"{cell.id}-0"].source.startswith("<details>")
    assert "wrong_answers" not in str(cells)


@pytest.mark.parametrize("url", ["", "https://example.org/owner/name", f"{REPO.url}.git/"])
def test_the_button_and_the_copies_need_github(monkeypatch, tmp_path, url):
    monkeypatch.setenv("BOOK_REPO_URL", url)
    monkeypatch.setattr(colab, "FOLDER", tmp_path / "colab")
    menu = {"label": "launch-buttons", "buttons": []}
    add_colab_button(None, "book/03_smoothing", "", {"header_buttons": [menu]}, None)
    if "github" in url:
        colab.main()
        (button,) = menu["buttons"]
        assert (tmp_path / "colab" / button["url"].removeprefix(COLAB)).is_file()
    else:
        assert menu["buttons"] == []
        with pytest.raises(ValueError, match="BOOK_REPO_URL"):
            colab.main()


@pytest.mark.parametrize("name", ["BOOK_REPO_URL", "BOOK_REPO_BRANCH"])
def test_a_bad_address_is_refused(monkeypatch, name):
    monkeypatch.setenv("BOOK_REPO_URL", REPO.url)
    monkeypatch.setenv(name, 'two "words"')
    with pytest.raises(ValueError, match=name):
        repository()


def test_the_workflow_writes_the_branch_that_the_buttons_open():
    workflow = (ROOT / ".github" / "workflows" / "publish.yml").read_text(encoding="utf-8")
    assert f"HEAD:refs/heads/{COLAB_BRANCH}\n" in workflow


@pytest.mark.parametrize("text", ["So $x = 1$.", "No formula."])
@pytest.mark.parametrize("in_colab", [False, True])
def test_only_a_formula_in_colab_brings_mathjax(monkeypatch, in_colab, text):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: shown.append(bundle))
    if in_colab:
        monkeypatch.setitem(sys.modules, "google.colab", SimpleNamespace())
    show_text(text)
    assert ("<script" in shown[0]["text/html"]) == (in_colab and "$" in text)

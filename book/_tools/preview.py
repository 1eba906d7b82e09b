"""Build one page outside the checkout, check it in Chromium, and save screenshots of it."""

import argparse
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from .browser import DESKTOP, NO_CHROMIUM, PHONE, find_chromium, open_page, open_window, page_faults
from .cells import ROOT

SLICE = 1500  # pixels of page in one screenshot
ELSEWHERE = re.compile(r"xref_missing|undefined label|[Uu]nknown (source )?document|label '.*' not")
UNLINK_UNRESOLVED = """() => document.querySelectorAll('a:has(> .xref.myst)')
    .forEach(link => link.removeAttribute('href'))"""


def build(source: Path, folder: Path, reuse: bool) -> tuple[Path | None, list[str]]:
    """Build a book of one page and the bibliography. Return the page and the warnings."""
    for stale in ("book", "_build/html", "_build/.doctrees"):
        shutil.rmtree(folder / stale, ignore_errors=True)
    shutil.copytree(ROOT / "book", folder / "book", ignore=shutil.ignore_patterns("*.ipynb"))
    shutil.copy(source, folder / "book")
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "index.md").write_text("# Preview\n", encoding="utf-8")
    pages = "".join(f"- file: book/{n}\n" for n in dict.fromkeys([source.stem, "bibliography"]))
    toc = f"format: jb-book\nroot: index\noptions:\n  numbered: true\nchapters:\n{pages}"
    (folder / "_toc.yml").write_text(toc, encoding="utf-8")
    done = subprocess.run(
        [Path(sys.executable).with_name("jupyter-book"), "build", ".", "-n", "-q"],
        cwd=folder,
        env=os.environ | {"BOOK_REUSE": str(int(reuse)), "NO_COLOR": "1", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    log = re.sub(r"\x1b\[[\d;]*m", "", done.stderr).replace(f"{folder}{os.sep}", "")
    if done.returncode:
        cell = re.search(r"\S+ failed\.\n.*?(?=\nThe above exception|\Z)", log, flags=re.S)
        return None, [cell[0] if cell else log]
    warnings = [line for line in log.splitlines() if line.strip()]
    for line in filter(ELSEWHERE.search, warnings):
        print("Left to the full build:", line.partition("WARNING: ")[2])
    page = folder / "_build" / "html" / "book" / f"{source.stem}.html"
    return page, [line for line in warnings if not ELSEWHERE.search(line)]


def screenshots(page: Page, view: str, folder: Path) -> None:
    """Save the article in slices, set side by side so that each file can be read at a glance."""
    width = (PHONE if view == "phone" else DESKTOP)["width"]
    page.set_viewport_size({"width": width, "height": SLICE})
    theme = "dark" if view == "dark" else "light"
    page.evaluate("theme => { document.documentElement.dataset.theme = theme; }", theme)
    page.add_style_tag(content=".bd-header-article, #pst-back-to-top {display: none !important}")
    page.evaluate("window.scrollTo({top: 0, behavior: 'instant'})")
    page.wait_for_timeout(400)
    box = page.locator("article.bd-article").bounding_box()
    assert box is not None
    slices = []
    for top in range(0, int(box["y"] + box["height"]), SLICE - 40):
        page.evaluate("top => window.scrollTo({top, behavior: 'instant'})", top)
        shot = page.screenshot(clip={**box, "y": 0, "height": SLICE})
        slices.append(Image.open(io.BytesIO(shot)))
    across = 4 if view == "phone" else 2
    for number, first in enumerate(range(0, len(slices), across), start=1):
        row = slices[first : first + across]
        sheet = Image.new("RGB", (sum(s.width + 8 for s in row), SLICE), "grey")
        for column, image in enumerate(row):
            sheet.paste(image, (column * (image.width + 8), 0))
        sheet.save(folder / f"{view}-{number:02}.png")
        print(folder / f"{view}-{number:02}.png")


def main() -> bool:
    """Run the command line. Return whether the page is free of faults."""
    parser = argparse.ArgumentParser(prog="python -m book._tools.preview", description=__doc__)
    parser.add_argument("page", type=Path, help="a notebook or Markdown page")
    parser.add_argument("--shots", nargs="*", choices=["desktop", "phone", "dark"], default=[])
    parser.add_argument("--reuse", action="store_true", help="overlook changes to the library")
    args = parser.parse_args()
    if not args.page.is_file():
        parser.error(f"There is no file {args.page}.")

    folder = Path(tempfile.gettempdir()) / "mosqp-preview" / args.page.stem
    folder.mkdir(parents=True, exist_ok=True)
    for old in folder.glob("*.png"):
        old.unlink()
    file, faults = build(args.page, folder, args.reuse)
    if file:
        print(f"{file} ({file.stat().st_size / 1e6:.2f} MB)")
        with sync_playwright() as playwright:
            chromium = find_chromium(playwright)
            if not chromium:
                parser.error(NO_CHROMIUM)
            page = open_page(open_window(playwright, chromium), file, faults)
            page.evaluate(UNLINK_UNRESOLVED)
            faults += page_faults(page, file)
            page.keyboard.press("Escape")
            for view in args.shots:
                screenshots(page, view, folder)
    print("\n".join(f"FAULT {fault}" for fault in faults) or "No faults.")
    return not faults


if __name__ == "__main__":
    sys.exit(0 if main() else 1)

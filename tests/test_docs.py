"""The python blocks of each page run in order, in one namespace, in an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FENCE = re.compile(r"( *)(`{3,})\s*(\w*)")


def script_of(markdown: str) -> str:
    """The page with all but its python blocks blanked, so that line numbers stay the page's."""
    lines, opening = [], None
    for line in markdown.splitlines():
        fence, code = FENCE.match(line), ""
        if opening is None:
            opening = fence
        elif fence and not fence[3] and len(fence[2]) >= len(opening[2]):
            opening = None
        elif opening[3] == "python":
            code = line.removeprefix(opening[1])
        lines.append(code)
    assert opening is None, "a code block is never closed"
    return "\n".join(lines) + "\n"


def run(page: Path, folder: Path) -> subprocess.CompletedProcess[str]:
    """In a process of its own, since a page may register parts or start workers."""
    script, empty = folder / f"{page.stem}_md.py", folder / "empty"
    script.write_text(script_of(page.read_text(encoding="utf-8")), encoding="utf-8")
    empty.mkdir()
    return subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", script],
        cwd=empty,
        env={**os.environ, "MPLBACKEND": "Agg", "PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_CODE = [page for page in PAGES if "```python" in page.read_text(encoding="utf-8")]


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_page_runs(page, tmp_path):
    done = run(page, tmp_path)
    assert done.returncode == 0, f"{page.name} (line numbers are the page's):\n{done.stderr}"


def test_a_broken_block_fails_at_its_own_line(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nx = 0\n```\n```sh\nnot python\n```\n- a\n  ```python\n  1 / x\n  ```"
    )
    done = run(page, tmp_path)
    assert "ZeroDivisionError" in done.stderr
    assert "line 9" in done.stderr

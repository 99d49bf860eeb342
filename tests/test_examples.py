"""The examples and the manual's Python run as they stand."""

import re
import shutil
import subprocess
import sys

import pytest
from references import EXAMPLES

ROOT = EXAMPLES.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PRINTED = {
    "at_the_nucleus": r"cusp at O: -(7\.9|8\.0)",
    "cluster": "the same as on one machine: True",
    "correlation": r"CCSD\(T\): -76\.3",
    "export": "Wrote lih",
    "matrices": r"-0\.602[3-6]\d\d hartree",
    "vibrations": r"Entropy: 18[78]\.",
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_example(path, tmp_path):
    run = subprocess.run([sys.executable, path], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert re.search(PRINTED[path.stem], run.stdout), run.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    assert [
        link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()
    ] == []

"""The examples in the README and in docs/ run as written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if re.search("^```python|^gridproof ", page.read_text(), re.MULTILINE)
]

pytestmark = pytest.mark.filterwarnings("default::gridproof.errors.GridproofWarning")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, cli, tmp_path, monkeypatch):
    """A block whose fence names a file, as in ```csv units.csv, is written to that file."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": "__main__"}
    for language, name, code in BLOCK.findall(page.read_text()):
        if name:
            Path(name).write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in re.findall("^gridproof (.*)", code.replace("\\\n", " "), re.MULTILINE):
                ran = cli(*shlex.split(line, comments=True))
                assert ran.status == 0, f"{line}: {ran.err}"

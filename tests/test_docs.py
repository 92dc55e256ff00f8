"""What the manual prints is what the product does.

In a `console` block, each `$` line runs against a real server and must print the lines below it,
where `...` stands for anything. A `pycon` block is a doctest.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fractile_service.operations.table import OPERATIONS
from tests.service import harness

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
ADDRESS = "http://127.0.0.1:8000"


def blocks(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page):
    for block in blocks(page, "console"):
        for entry in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            yield re.fullmatch(r"((?:.*\\\n)*.*)\n((?s:.*))", entry).groups()


def matches(shown, printed):
    """The last digits of a long number differ from one processor to the next."""
    parts = re.split(r"(-?\d+\.\d{7,}(?:e-?\d+)?)(?!\.\.\.|\d)", tidy(shown))
    texts = [".*?".join(map(re.escape, text.split("..."))) for text in parts[::2]]
    match = re.fullmatch(r"(-?\d+\.\d+(?:e-?\d+)?)".join(texts), tidy(printed), re.DOTALL)
    numbers = list(map(float, parts[1::2]))
    return bool(match) and list(map(float, match.groups())) == pytest.approx(numbers)


def tidy(text):
    return " ".join(text.split())


def run(command, url, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", command.replace(ADDRESS, url)],
        cwd=folder,
        env=os.environ | {"PATH": path, "FRACTILE_URL": url, "no_proxy": "127.0.0.1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=harness.PATIENCE,
        check=False,
    )
    return done.stdout.replace(url, ADDRESS)


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    if not shutil.which("curl"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no `curl` on PATH")
    with harness.serve(tmp_path_factory.mktemp("docs")) as server:
        yield server.url


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=() if page == PAGES[0] else pytest.mark.slow)
        for page in PAGES
        if blocks(page, "console")
    ],
)
def test_commands_print_what_is_shown(page, url, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for command, shown in commands(page):
        printed = run(command, url, tmp_path)
        assert matches(shown, printed), f"$ {command}\n{printed}"


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_python_prints_what_is_shown(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    source = "\n".join(blocks(page, "pycon"))
    test = doctest.DocTestParser().get_doctest(source, {}, page.name, None, None)
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page_and_operation():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []
    assert [name for name in OPERATIONS if f"`{name}`" not in readme] == []

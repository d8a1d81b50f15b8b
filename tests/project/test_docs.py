"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from workbench.cli.main import build

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
USERS_PATHS = {"browsers/"}


def pages_with(pattern, slow=()):
    texts = {page: page.read_text(encoding="utf-8").replace("\\\n", " ") for page in PAGES}
    found = {page: re.findall(pattern, text, re.M) for page, text in texts.items()}
    cases = [
        pytest.param(page, items, id=page.name, marks=[pytest.mark.slow] if page.name in slow else [])
        for page, items in found.items()
        if items
    ]
    return pytest.mark.parametrize(("page", "items"), cases)


@pages_with(r"^```python\n([\s\S]*?)^```", slow=("README.md", "risk.md", "studies.md"))
def test_python_examples_run(page, items, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in items:
        exec(compile(block, page.name, "exec"), names)
    assert "wb" in names


@pages_with(r"^ *workbench ([a-z][^\n\[]*)$")
def test_example_commands_parse(page, items):
    program = typer.main.get_command(build())
    for line in items:
        name, *words = shlex.split(line, comments=True)
        context = program.commands[name].make_context(name, words)
        assert not context.args or name == "history"


@pages_with(r"\]\(((?!http)[^)]+)\)")
def test_links_lead_somewhere(page, items):
    for link in items:
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], link


@pages_with(r"(?:`|python )((?:\w+/)+(?:\w+\.py)?|\w+\.py(?=`))[` \n]")
def test_the_modules_and_folders_that_a_page_names_exist(page, items):
    """A page may leave out the start of a path, such as the package's own folder."""
    paths = [path for top in ("workbench", "tests", "scripts") for path in (ROOT / top).rglob("*")]
    known = [path.as_posix() + "/" * path.is_dir() for path in paths]
    for name in set(items) - USERS_PATHS:
        assert (ROOT / name).exists() or any(path.endswith(f"/{name}") for path in known), name

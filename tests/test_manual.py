"""What the README and the guides tell a user to do, works."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from simpact.cli.main import dispatch
from simpact.outputs.cyan.logs import EVENT_DETAILS, EVENT_WORDS, LAYOUTS, VIRAL_LOAD_CAUSES

ROOT = Path(__file__).parents[1]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/getting-started.md",
        "docs/steering.md",
        pytest.param("docs/analysis.md", marks=pytest.mark.slow),
        "docs/switching.md",
        "docs/tick-outputs.md",
        "docs/prevention.md",
        "docs/faststi.md",
    ],
)
def test_the_commands_and_code_of_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "config_examples", "config_examples")
    blocks = re.findall(r"^```(console|python)\n(.*?)^```", read(page), re.MULTILINE | re.DOTALL)
    assert blocks
    names = {}
    for language, code in blocks:
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^\$ simpact (.*)", code, re.MULTILINE):
            assert dispatch(shlex.split(line, comments=True)) == 0


def test_every_column_and_word_of_the_logs_is_documented():
    columns = [name for layout in LAYOUTS.values() for name in layout.columns]
    words = {*columns, *EVENT_WORDS.values(), *EVENT_DETAILS, *VIRAL_LOAD_CAUSES.values()}
    assert words <= set(re.findall("`([^`\n]+)`", read("docs/outputs.md")))


def test_links_lead_to_files():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^):#]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"

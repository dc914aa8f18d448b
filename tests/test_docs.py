"""The examples in the manual, the docstrings and examples/ run, and the manual is whole."""

import doctest
import importlib
import re
import runpy
import sys
from pathlib import Path

import pytest

import boats

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
# test_tutorial.py runs the tutorial, whose examples need its shell commands.
WITH_EXAMPLES = [p for p in PAGES if ">>>" in p.read_text() and p.name != "tutorial.md"]
LENIENT_LAYOUT = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def modules_with_examples():
    paths = [path for path in sorted(ROOT.glob("boats/**/*.py")) if b">>> " in path.read_bytes()]
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    return [name.removesuffix(".__init__") for name in names]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda p: p.name)
def test_a_pages_examples_give_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text().replace("```", "\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=LENIENT_LAYOUT).run(examples)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", modules_with_examples())
def test_a_modules_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(name), optionflags=LENIENT_LAYOUT)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name, "50"])
    runpy.run_path(str(script), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) > 5


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_has_one_entry_for_each_export_and_no_other():
    # The entry of a module, such as boats.rules, shows all that the module exports.
    entries = re.findall(r"^::: (\S+)$", (ROOT / "docs/reference.md").read_text(), re.MULTILINE)
    assert sorted(entries) == sorted(f"boats.{name}" for name in boats.__all__)

"""The manual's examples and the scripts in examples/ run as they are."""

import doctest
import re
import runpy
import sys
from pathlib import Path

import pytest

import boats
from boats.rules import arrays

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in p.read_text()], ids=lambda p: p.name)
def test_a_pages_examples_give_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text().replace("```", "\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    outcome = doctest.DocTestRunner(
        optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    ).run(examples)
    assert outcome.attempted and not outcome.failed


def test_docstring_examples_give_what_they_show():
    outcome = doctest.testmod(arrays)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name, "50"])
    runpy.run_path(str(script), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) > 5


def test_links_lead_somewhere_and_the_reference_is_complete():
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
    reference = (ROOT / "docs/reference.md").read_text()
    methods = [name for name in dir(boats.Result) if not name.startswith("_")]
    public = [
        *boats.__all__,
        *boats.rules.__all__,
        *boats.risk.__all__,
        *boats.experts.__all__,
        *methods,
    ]
    assert [name for name in public if name not in reference] == []

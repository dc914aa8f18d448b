"""A name has one meaning, and the manual knows every kind of note."""

import importlib
import re
from collections import Counter
from pathlib import Path

from boats.notes.base import Note

ROOT = Path(__file__).parent.parent


def test_no_two_classes_share_a_name():
    sources = [path.read_text(encoding="utf-8") for path in ROOT.glob("boats/**/*.py")]
    names = Counter(name for text in sources for name in re.findall(r"^class (\w+)", text, re.M))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []


def descendants(base):
    return [one for child in base.__subclasses__() for one in (child, *descendants(child))]


def test_the_reference_lists_every_kind_of_note():
    for path in ROOT.glob("boats/notes/[a-z]*.py"):
        importlib.import_module(f"boats.notes.{path.stem}")
    kinds = {note.kind for note in descendants(Note) if hasattr(note, "kind")}
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert len(kinds) > 20
    assert sorted(kind for kind in kinds if f"`{kind}`" not in reference) == []

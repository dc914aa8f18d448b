"""An MkDocs hook that gives the site a page for each file outside docs/ that the manual links to.

A link such as `../examples/explore.py` then works in a checkout and in the built site alike. A
link to nothing is left as it is, so that the strict build fails on it.
"""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
OUTSIDE = "repository/"  # the site's folder for these pages
RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
LANGUAGES = {".py": "python", ".toml": "toml", ".service": "ini", ".timer": "ini", "": "text"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for every outside file that can be reached by links."""
    unread = [DOCS / file.src_uri for file in files.documentation_pages()]
    while unread:
        source = unread.pop()
        for link in RELATIVE_LINK.findall(_markdown(source)):
            target = _target(source, link)
            if target is not None and _address(target) not in files.src_uris:
                files.append(File.generated(config, _address(target), content=_markdown(target)))
                unread.append(target)
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Point a page's links at the site's pages."""
    address = page.file.src_uri
    source = _source(address)

    def relink(link: re.Match[str]) -> str:
        target = _target(source, link[0])
        if target is None:
            return link[0]
        return Path(os.path.relpath(_address(target), Path(address).parent)).as_posix()

    return RELATIVE_LINK.sub(relink, markdown)


def _target(source: Path, link: str) -> Path | None:
    folder = source if source.is_dir() else source.parent
    target = (folder / link).resolve()
    return target if target.exists() and ROOT in target.parents else None


def _address(path: Path) -> str:
    if DOCS in path.parents:
        return path.relative_to(DOCS).as_posix()
    # MkDocs leaves out names that start with a dot.
    return OUTSIDE + path.relative_to(ROOT).as_posix().replace(".", "~") + ".md"


def _source(address: str) -> Path:
    if not address.startswith(OUTSIDE):
        return DOCS / address
    return ROOT / address.removeprefix(OUTSIDE).removesuffix(".md").replace("~", ".")


def _markdown(path: Path) -> str:
    """A Markdown file as it is, any other file as a listing, and a folder as a list of links."""
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_file():
        language = LANGUAGES.get(path.suffix, "text")
        return f"{title}````{language}\n{path.read_text(encoding='utf-8')}````\n"
    shown = [file for file in path.rglob("*") if file.is_file() and file.suffix in LANGUAGES]
    names = sorted(file.relative_to(path).as_posix() for file in shown)
    return title + "".join(f"- [`{name}`]({name})\n" for name in names)

"""MkDocs hooks for the links that leave `docs/`, which work as they are in plain Markdown.

A linked file becomes a page of the site, and a link to a folder becomes plain text.
"""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

DOCS = Path(__file__).resolve().parents[1]
_LINK = re.compile(r"\[([^\]\n]+)\]\((\.\./[^)#\s]+)\)")
_LANGUAGES = {".toml": "toml", ".py": "python", ".yml": "yaml", ".md": "markdown", ".ipynb": "json"}


def on_files(files: Files, config: Any) -> Files:
    pages = [DOCS / page.src_uri for page in files.documentation_pages()]
    targets = {(page.parent / link[2]).resolve() for page in pages for link in _LINK.finditer(page.read_text())}
    for target in sorted(targets):
        if target.is_file() and not target.is_relative_to(DOCS):
            code = f"````{_LANGUAGES.get(target.suffix, 'text')}\n{target.read_text()}````"
            content = f"# `{target.relative_to(DOCS.parent)}`\n\n{code}\n"
            files.append(File.generated(config, _page_of(target).relative_to(DOCS).as_posix(), content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    folder = (DOCS / page.file.src_uri).parent

    def within_site(link: re.Match) -> str:
        target = (folder / link[2]).resolve()
        if target.is_relative_to(DOCS) or not target.exists():  # a broken link is left for MkDocs to report
            return link[0]
        return link[1] if target.is_dir() else f"[{link[1]}]({os.path.relpath(_page_of(target), folder)})"

    return _LINK.sub(within_site, markdown)


def _page_of(target: Path) -> Path:
    return DOCS / "source" / f"{target.relative_to(DOCS.parent)}.md"

"""What the site has beyond docs/: the README as its first page, the API, and a page for each file that is linked to."""

import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")  # The path in a link, without its anchor.
_FENCE = "`" * 5  # Longer than any that a file holds.
_API = """# API

::: cjko

::: cjko_sweep
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    linked: set[Path] = set()
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for link in _LINK.findall(page.read_text(encoding="utf-8")):
            linked.add((page.parent / link).resolve())
    pages = {"index.md": (ROOT / "README.md").read_text(encoding="utf-8"), "api.md": _API}
    for path in linked:
        if path.exists() and not path.is_relative_to(DOCS):  # MkDocs itself reports a link to nothing.
            pages |= _source_pages(path)
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Point the links that work in a checkout to their pages in the site."""
    if page.file.src_uri.startswith("source/"):
        return markdown
    folder = ROOT if page.is_index else DOCS
    return _LINK.sub(lambda link: _page_of((folder / link[0]).resolve()), markdown)


def _page_of(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    if path == ROOT / "README.md":
        return "index.md"
    return "source/" + "-".join(path.relative_to(ROOT).parts).lstrip(".") + ".md"


def _source_pages(path: Path) -> dict[str, str]:
    """The page of a file. A folder gets a list of its files, with a page for each notebook."""
    if path == ROOT / "README.md":
        return {}
    pages = {}
    parts = [f"# `{path.relative_to(ROOT).as_posix()}`"]
    if path.is_dir():
        for name in sorted(entry.name for entry in path.iterdir()):
            if name.endswith(".ipynb"):
                pages |= _source_pages(path / name)
                parts.append(f"- [{name}](../{_page_of(path / name)})")
            elif not name.startswith((".", "__")):
                parts.append(f"- `{name}`")
    elif path.suffix == ".ipynb":
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            text = "".join(cell["source"])
            if cell["cell_type"] == "code":
                parts.append(_fenced(text))
            else:
                parts.append(_LINK.sub(lambda link: "../" + _page_of((path.parent / link[0]).resolve()), text))
    else:
        parts.append(_fenced(path.read_text(encoding="utf-8")))
    return pages | {_page_of(path): "\n\n".join(parts)}


def _fenced(text: str) -> str:
    return f"{_FENCE}\n{text.rstrip()}\n{_FENCE}"

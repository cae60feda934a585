"""What the site adds to the manual: the README as its first page, the changelog, the examples, and the reference."""

import re
from pathlib import Path

from mkdocs.structure.files import File

import agvshop

ROOT = Path(__file__).parent.parent


def on_files(files, config):
    pages = {
        "CHANGELOG.md": (ROOT / "CHANGELOG.md").read_text("utf-8").replace("](docs/", "]("),
        "index.md": (ROOT / "README.md").read_text("utf-8").replace("](docs/", "]("),
        "reference.md": "# Reference\n\n" + "".join(map(_entry, sorted(agvshop.__all__, key=str.lower))),
    }
    # As text, which a browser shows and does not download.
    pages |= {f"examples/{script.name}.txt": script.read_text("utf-8") for script in ROOT.glob("examples/*.py")}
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def _entry(name):
    value = getattr(agvshop, name)
    if isinstance(value, type):  # Some only hand a quick start to a class of the same name, which has the docstrings.
        value = [kind for kind in value.__mro__ if kind.__name__ == name][-1]
    path = f"{value.__module__}.{value.__qualname__}" if callable(value) else value.__name__
    return f"::: {path}\n\n"


def on_page_markdown(markdown, **_):
    return re.sub(r"\]\(\.\./(examples/\w+\.py)\)", r"](\1.txt)", markdown)


def on_page_content(html, **_):
    """MkDocs does not see the links in a notebook."""
    return re.sub(r'href="(\.\./[\w-]+)\.md', r'href="\1.html', html)

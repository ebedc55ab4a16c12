"""Hooks for MkDocs: the README is the first page, and the reference gets the docstrings."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_MADE_BY_USERS = "Groups", "Overlapping"  # the other classes are results, and hide their __init__


def on_files(files: Files, config: MkDocsConfig) -> Files:
    text = (Path(config.config_file_path).parent / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    if page.file.src_uri != "reference.md":
        return markdown
    lines = [markdown, "## In full", ""]
    for name in re.findall(r"^\| `([\w.]+)` \|", markdown, re.MULTILINE):
        if name != "ConvergenceWarning":  # which is scikit-learn's
            lines.append(f"::: ogl_ext.{name}")
            lines.append(
                f"    options: {{merge_init_into_class: {name.startswith(_MADE_BY_USERS)}}}"
            )
    return "\n".join(lines)

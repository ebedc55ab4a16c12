"""Follows each page of the manual as a user would, and builds the site."""

import re
import subprocess
import sys

import pytest

import ogl_ext as ogl
from manual import blocks, follow, write_files
from ogl_ext._cli import main
from places import ROOT

PAGES = [ROOT / "README.md", ROOT / "benchmarks/README.md", *sorted(ROOT.glob("docs/*.md"))]
SLOW = "biobank.md", "cohort.md", "design.md", "paper.md"


def case_of(page):
    return pytest.param(
        page,
        id=page.relative_to(ROOT).as_posix(),
        marks=[pytest.mark.slow] if page.name in SLOW else [],
    )


@pytest.mark.parametrize("page", [case_of(page) for page in PAGES if blocks(page)])
def test_page(page, tmp_path, write_plink, dosages):
    follow(page, write_files(tmp_path, write_plink, dosages))


def test_the_site_builds_and_describes_every_public_name(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "reference/index.html").read_text(encoding="utf-8")
    assert [name for name in ogl.__all__ if f"ogl_ext.{name}" not in page] == []
    assert "by far the fastest" in page


def test_the_reference_says_what_each_public_name_is_for():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert {*re.findall(r"^\| `(\w+)[\w.]*` \| \w.*\. \|$", text, re.MULTILINE)} == {*ogl.__all__}


@pytest.mark.parametrize(
    "command", ["", "demo", "pathways", "fit", "predict", "validate", "scan", "experiment"]
)
def test_help_begins_with_an_example_that_the_manual_runs(command, capsys):
    def one_line(text):
        return " ".join(text.replace("\\\n", "").split())

    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    _, examples, first_section, *_ = capsys.readouterr().out.split("\n\n")
    manual = " ".join(one_line(text) for page in PAGES for _, text in blocks(page))
    for example in examples.replace("\\\n", "").splitlines():
        assert example.strip().startswith(f"ogl-ext {command}") and one_line(example) in manual
    assert 0 < len(re.findall(r"^  \S", first_section, re.MULTILINE)) <= 12


def test_the_citation_is_of_this_version():
    assert f"\nversion: {ogl.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")

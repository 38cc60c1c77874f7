"""The examples in the docs run, and their links and lists are whole."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

import hrlri
from hrlri import limits
from hrlri.analysis.tables import COLUMNS
from hrlri.fourier.methods.base import FEATURES
from hrlri.fourier.methods.registry import METHODS
from hrlri.reading.expression import KNOWN_FUNCTIONS
from hrlri.study import schema as study
from hrlri.study.load import load_sweep
from hrlri.study.scans.schema import Scan, ScanPanel

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:as `([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if "```" in p.read_text()], ids=lambda p: p.name)
def test_examples(page, tmp_path, monkeypatch):
    """Python runs and YAML loads. Shell runs in the tutorial; elsewhere it needs make or Slurm."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names, blocks = {"__name__": "example"}, BLOCK.findall(page.read_text(encoding="utf-8"))
    assert blocks
    for file, language, code in blocks:
        path = Path(file or "example")
        path.write_text(code, encoding="utf-8")
        if language == "python":
            exec(code, names)
        elif language == "yaml":
            (load_sweep if "studies:" in code else hrlri.load_problem)(path)
        elif page.name == "tutorial.md":
            subprocess.run(["sh", "-e", path], check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_work_in_plain_markdown(page):
    """With the anchors that a repository's viewer makes. `make docs` checks those of the site."""
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_index_and_the_readme_link_to_every_page():
    for overview in (ROOT / "README.md", ROOT / "docs" / "index.md"):
        links = re.findall(r"\]\(([^)#]+\.md)", overview.read_text())
        linked = {overview.parent / link for link in links} | {overview, ROOT / "README.md"}
        assert set(PAGES) - linked == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_and_commands_that_a_page_names_exist(page):
    text = page.read_text(encoding="utf-8")
    folders = "benchmarks|config|examples|hrlri|profiles|tests"
    paths = re.findall(rf"[` ]((?:{folders})/[\w./*-]*)", text)
    assert [path for path in paths if not any(ROOT.glob(path.rstrip("./")))] == []
    # A module may be named by the end of its path.
    modules = re.findall(r"`([\w/]+/\w+\.py)`", text)
    homes = [ROOT, *ROOT.glob("hrlri/**/")]
    assert [name for name in modules if not any((home / name).exists() for home in homes)] == []
    for module in re.findall(r"python\s+-m\s+(benchmarks[\w.]*)", text):
        path = ROOT.joinpath(*module.split("."))
        script = path / "__main__.py" if path.is_dir() else path.with_suffix(".py")
        assert '__name__ == "__main__"' in script.read_text(), module
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(re.findall(r"`make ([\w-]+)", text)) <= set(targets)


def test_every_page_that_the_code_names_exists():
    folders = ["hrlri", "config", "workflow", "profiles", "examples", "benchmarks", "tests"]
    files = [*ROOT.iterdir(), *(path for name in folders for path in (ROOT / name).rglob("*"))]
    kinds = {".py", ".yaml", ".smk", ".jinja", ".ipynb", ".toml", ".md", ""}
    texts = [p.read_text(errors="ignore") for p in files if p.is_file() and p.suffix in kinds]
    named = {page for text in texts for page in re.findall(r"\bdocs/[\w/-]+\.md", text)}
    assert len(named) > 5
    assert [page for page in named if not (ROOT / page).exists()] == []


def test_the_references_name_everything():
    variables = [v.variable for v in vars(limits).values() if isinstance(v, limits.Limit)]
    models = (study.StudyFile, study.Study, study.Claim)
    for page, names in {
        "reference/problems.md": hrlri.Problem.model_fields,
        "reference/limits.md": variables,
        "reference/expressions.md": KNOWN_FUNCTIONS,
        "reference/solution.md": inspect.signature(hrlri.solve).parameters,
        "reference/studies.md": [key for model in models for key in model.model_fields],
        "reference/results.md": COLUMNS,
        "reference/scans.md": Scan.model_fields,
        "reference/figures.md": [*study.PanelSpec.model_fields, *ScanPanel.model_fields],
        "reference/methods.md": METHODS,
        "how-to/adding-a-scheme.md": FEATURES,
        "how-to/clusters.md": study.ClusterSettings.model_fields,
    }.items():
        assert [name for name in names if not re.search(rf"\b{name}\b", text_of(page))] == [], page
    example = (ROOT / "examples" / "my_scheme.py").read_text()
    assert example in text_of("how-to/adding-a-scheme.md")


def test_the_api_page_has_every_public_name_in_its_table_and_from_its_docstring():
    text = text_of("reference/python-api.md")
    assert sorted(re.findall(r"^::: hrlri\.(\w+)", text, re.MULTILINE)) == sorted(hrlri.__all__)
    assert [name for name in hrlri.__all__ if f"`{name}`" not in text] == []

"""The examples in the docs run, and their links and lists are whole."""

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
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [heading.replace(",", "").replace(" ", "-") for heading in headings]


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
    models = (study.StudyFile, study.Study, study.PanelSpec, study.Claim)
    for page, names in {
        "reference/problems.md": [*variables, *hrlri.Problem.model_fields],
        "reference/expressions.md": KNOWN_FUNCTIONS,
        "how-to/adding-a-scheme.md": FEATURES,
        "reference/solution.md": set(hrlri.__all__)
        - {"Box", "Disc", "Formula", "Piece", "Polygon", "RandomData", "Samples"},
        "reference/studies.md": [
            *COLUMNS,
            *(key for model in models for key in model.model_fields),
        ],
        "reference/scans.md": [*Scan.model_fields, *ScanPanel.model_fields],
        "how-to/clusters.md": study.ClusterSettings.model_fields,
        "how-it-works/fourier.md": METHODS,
    }.items():
        assert [name for name in names if not re.search(rf"\b{name}\b", text_of(page))] == []
    assert (ROOT / "examples" / "my_scheme.py").read_text() in text_of("how-to/adding-a-scheme.md")

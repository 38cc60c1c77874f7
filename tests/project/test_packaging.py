import ast
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version


def test_no_lower_bound_admits_a_series_older_than_the_tested_one():
    lines = (ROOT / "requirements.txt").read_text().split()
    pins = {canonicalize_name(name): Version(x) for name, x in (pin.split("==") for pin in lines)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for wanted in map(Requirement, [*project["dependencies"], *extras["cluster"]]):
        pin = pins[canonicalize_name(wanted.name)]
        [lowest] = [Version(bound.version) for bound in wanted.specifier if bound.operator == ">="]
        assert pin in wanted.specifier
        assert lowest.release[:2] == pin.release[:2], wanted
    assert {canonicalize_name(name) for name in extras["dev"]} <= set(pins)


def test_every_package_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras, providers = project["optional-dependencies"], packages_distributions()
    wanted = project["dependencies"]
    for folder, extra in [("hrlri", []), ("tests", extras["cluster"] + extras["dev"])]:
        declared = {canonicalize_name(Requirement(each).name) for each in wanted + extra}
        local = {"hrlri", *(path.stem for path in [*ROOT.iterdir(), *ROOT.glob("tests/**/*.py")])}
        for path in (ROOT / folder).rglob("*.py"):
            for name in imported(path) - local - sys.stdlib_module_names:
                assert declared & set(map(canonicalize_name, providers.get(name, []))), (name, path)


def imported(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.partition(".")[0] for name in names}


def test_a_wheel_knows_its_commit_also_by_way_of_an_sdist(tmp_path):
    def run(*command, cwd):
        environment = os.environ | {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output(command, cwd=cwd, env=environment, text=True).strip()

    def built(kind, source, name):
        made = tmp_path / f"{name}-dist"
        run(sys.executable, "-m", "hatchling", "build", "-t", kind, "-d", made, cwd=source)
        [file] = made.iterdir()
        shutil.unpack_archive(file, tmp_path / name, "zip" if kind == "wheel" else "gztar")
        return tmp_path / name

    checkout = tmp_path / "checkout"
    for folder in ("hrlri", "workflow", "profiles", "config"):
        shutil.copytree(ROOT / folder, checkout / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for file in ("pyproject.toml", "hatch_build.py", "README.md", "Snakefile"):
        shutil.copy(ROOT / file, checkout)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org")
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "All", "--no-gpg-sign"]):
        run(*git, *command, cwd=checkout)
    head = run("git", "rev-parse", "HEAD", cwd=checkout)

    [sdist] = built("sdist", checkout, "sdist").iterdir()
    for place in (checkout, built("wheel", checkout, "direct"), built("wheel", sdist, "indirect")):
        said = run(sys.executable, "-m", "hrlri", "--version", cwd=place)
        assert said.endswith(f"(commit {head})")
    assert not run("git", "status", "--porcelain", cwd=checkout)

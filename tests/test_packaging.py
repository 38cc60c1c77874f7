import tomllib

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

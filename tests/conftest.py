import os

import pytest
from hypothesis import HealthCheck, settings

from hrlri.startup import collect_seldom

collect_seldom()
# Tests start hundreds of processes, and each would compile the sources of hrlri again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# Seeded, and without deadlines: the first example pays for compilation.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def fourier_search(monkeypatch):
    """`tol` goes to the Fourier methods in 1-D too, and they choose among themselves."""
    from hrlri.solver import kinds

    monkeypatch.setattr(kinds, "KINDS", [kinds.FourierSolver()])


@pytest.fixture(params=["any kind", "Fourier"])
def each_search(request):
    """First what a user gets, and then the Fourier search, which takes over if that gives up."""
    if request.param == "Fourier":
        request.getfixturevalue("fourier_search")

from importlib import import_module

import pytest

from hrlri.moved import MODULES


@pytest.mark.parametrize("name", MODULES)
def test_released_module_names_import(name):
    assert import_module(name) is import_module(MODULES[name])


def test_names_import_from_them():
    from hrlri.sweep import load

    from hrlri.study.load import load_sweep

    assert load.load_sweep is load_sweep


def test_a_module_that_was_split_keeps_its_names():
    from hrlri.workflow import archives, audit, verify

    assert (audit.verify, audit.rebuild) == (verify.verify, archives.rebuild)

"""The built-in schemes by name."""

from collections.abc import Mapping

from hrlri.exceptions import InputError, unknown
from hrlri.methods.base import FEATURES, Method
from hrlri.methods.bm6 import Bm6
from hrlri.methods.d79 import D79
from hrlri.methods.hl21 import Hl21
from hrlri.methods.hr_front import HrFront
from hrlri.methods.hr_lri import HrLri
from hrlri.methods.lie import Lie
from hrlri.methods.lsz23 import Lsz23
from hrlri.methods.rs21 import Rs21
from hrlri.methods.strang import Strang
from hrlri.methods.wz22 import Wz22
from hrlri.reading.schema import spelling

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (HrLri, HrFront, Strang, Lie, D79, Bm6, Lsz23, Hl21, Rs21, Wz22)
}


def find_method(
    method: str | type[Method], plugins: Mapping[str, type[Method]] | None = None
) -> type[Method]:
    if isinstance(method, type) and issubclass(method, Method):
        check_declaration(method)
        return method
    known = {**METHODS, **(plugins or {})}
    for name, found in known.items():
        if spelling(name) == spelling(method):
            return found
    raise InputError(unknown("method", method, known))


def check_declaration(method: type[Method]) -> None:
    name, order = getattr(method, "name", None), getattr(method, "order", None)
    if not (isinstance(name, str) and name.strip() and isinstance(order, int | float)):
        raise InputError(
            f"the class {method.__name__} must set `name` (text) and `order` (a number)"
        )
    if method.__abstractmethods__:
        raise InputError(f"the class {method.__name__} must define `step(self, u, v)`")
    for feature in sorted(set(method.handles) - set(FEATURES)):
        raise InputError(f"{method.__name__}.handles: {unknown('feature', feature, FEATURES)}")
    if METHODS.get(spelling(name), method) is not method:
        raise InputError(f"the class {method.__name__} needs its own name: {name!r} is built in")

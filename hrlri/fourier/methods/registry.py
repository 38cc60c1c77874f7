"""The built-in schemes by name."""

from hrlri.exceptions import InputError, unknown
from hrlri.fourier.methods.base import FEATURES, Method
from hrlri.fourier.methods.bm6 import Bm6
from hrlri.fourier.methods.d79 import D79
from hrlri.fourier.methods.hl21 import Hl21
from hrlri.fourier.methods.hr_front import HrFront
from hrlri.fourier.methods.hr_lri import HrLri
from hrlri.fourier.methods.lie import Lie
from hrlri.fourier.methods.lsz23 import Lsz23
from hrlri.fourier.methods.rs21 import Rs21
from hrlri.fourier.methods.strang import Strang
from hrlri.fourier.methods.wz22 import Wz22
from hrlri.reading.schema import spelling

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (HrLri, HrFront, Strang, Lie, D79, Bm6, Lsz23, Hl21, Rs21, Wz22)
}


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

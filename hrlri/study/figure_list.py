"""Planning the figures of a study or a scan, each under a file name of its own."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from hrlri.exceptions import InputError
from hrlri.reading.schema import located
from hrlri.study.plan import file_name

Planned = TypeVar("Planned")


def planned_figures(
    figures: Iterable[Any], plan_panel: Callable[[Any], Any], kind: Callable[..., Planned]
) -> list[Planned]:
    """`kind` is the class of a planned figure."""
    plans: dict[str, Planned] = {}
    for i, figure in enumerate(figures):
        name, panels = file_name(figure.name), []
        if name.lower() in plans:
            raise InputError(f"figures[{i}].name: two figures would be written to {name}.png")
        for j, panel in enumerate(figure.panels):
            with located(f"figures[{i}].panels[{j}]"):
                panels.append(plan_panel(panel))
        plans[name.lower()] = kind(
            name=name, title=figure.title, caption=figure.caption, panels=tuple(panels)
        )
    return list(plans.values())

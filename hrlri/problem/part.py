"""The base of all kinds of initial data."""

from typing import TYPE_CHECKING

from hrlri.reading.schema import Model

if TYPE_CHECKING:
    from hrlri.problem.initial import Initial


class Part(Model):
    """Something that can be added to other initial data."""

    def __add__(self, other: "Part") -> "Initial":
        from hrlri.problem.initial import Initial

        return Initial.model_validate([self, other])

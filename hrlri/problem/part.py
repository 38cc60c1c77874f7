"""The base of all kinds of initial data."""

from typing import Any, ClassVar

from hrlri.reading.schema import Model


class Part(Model):
    """Something that can be added to other initial data."""

    sum_type: ClassVar[type[Model]]  # `Initial`, which sets this, since it is made of parts

    def __add__(self, other: Any) -> Any:
        return self.sum_type.model_validate([self, other])

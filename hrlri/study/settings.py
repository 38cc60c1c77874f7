"""The keys of a study file that say where and how it runs."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from hrlri.exceptions import InputError
from hrlri.reading.expression import number
from hrlri.reading.schema import (
    Count,
    ListOf,
    Model,
    NonNegative,
    Positive,
    Text,
    choice,
)

_UNITS = {
    "k": 1e3,
    "m": 1e6,
    "g": 1e9,
    "t": 1e12,
    "ki": 2**10,
    "mi": 2**20,
    "gi": 2**30,
    "ti": 2**40,
}


def size_in_bytes(value: Any) -> float:
    size = re.fullmatch(r"(.+?)\s*([kmgt]i?)b?", str(value).strip().lower())
    if not size or number(size[1]) <= 0:
        raise InputError(f"must be a size with a unit, such as 8 GiB or 500 MB, not {value!r}")
    return number(size[1]) * _UNITS[size[2]]


Bytes = Annotated[float, BeforeValidator(size_in_bytes)]


class Abbreviated(Model):
    """A model for which a text may stand, as the value of its first key."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {next(iter(cls.model_fields)): data} if isinstance(data, str) else data


class ClusterSettings(Abbreviated):
    backend: Annotated[
        str, choice("back end", "local", "scheduler", "slurm", "pbs", "sge", "lsf")
    ] = "local"
    address: Text | None = None
    timeout: Positive | None = None  # seconds to wait for the scheduler and a worker
    jobs: Count = 1
    options: dict[str, Any] = Field(default_factory=dict)
    threads: Count = 4
    large_seconds: NonNegative = 60.0

    @property
    def queued(self) -> bool:
        return self.backend not in ("local", "scheduler")

    @model_validator(mode="before")
    @classmethod
    def _implied_backend(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.get("address"):
            return {"backend": "scheduler", **data}
        return data

    @model_validator(mode="after")
    def _fits_the_backend(self) -> "ClusterSettings":
        if (self.backend == "scheduler") != bool(self.address):
            raise InputError("`backend: scheduler` and `address` go together")
        if self.options and not self.queued:
            raise InputError(
                "`options` are for dask-jobqueue: the back ends slurm, pbs, sge and lsf"
            )
        return self


class Settings(Model):
    results: Text = "results"
    title: Text | None = None
    plugins: ListOf[Text] = ()
    stores: Annotated[str, choice("kind of stores", "full", "compact")] = "full"
    memory: Bytes | None = None
    checkpoint_seconds: Positive = 60.0
    cluster: ClusterSettings = Field(default_factory=ClusterSettings)

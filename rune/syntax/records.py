"""The data classes of the syntax. Every run that misses the cache makes dozens, so each has only what it needs."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

Class = TypeVar("Class")


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def record(plain: type[Class]) -> type[Class]:
    """Compared by identity."""
    plain.__doc__ = plain.__doc__ or plain.__name__  # Or `dataclass` spends half its time on writing one.
    return dataclass(slots=True, eq=False, repr=False)(plain)

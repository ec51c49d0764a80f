"""Type names shared by every layer."""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# Long work reports its finished fraction to one of these, which may raise Cancelled to stop it.
Progress: TypeAlias = Callable[[float], None]


def unwatched(fraction: float) -> None:
    """The Progress of work that nobody watches."""

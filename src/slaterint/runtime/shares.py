"""The data of a long job, in shares that stay where they were made: in this process, or on a cluster's workers."""

from collections.abc import Callable
from typing import Any, Protocol

from slaterint.runtime import parallel


class Shares(Protocol):
    """No function may change a share, since a lost one is made again by the functions that made it."""

    def derived(self, label: str, function: Callable[..., Any], *common: Any) -> "Shares":
        """function(share, *common) of each, which stays beside it."""

    def each(
        self, label: str, function: Callable[..., Any], collect: Callable[[Any], Any], *common: Any
    ) -> None:
        """Call collect(function(share, *common)) here, for each share in its order."""


class LocalShares:
    """Unless they are `threaded`, the calling thread does all the work."""

    def __init__(self, items: list[Any], threaded: bool = True) -> None:
        self.items, self.threaded = items, threaded

    def derived(self, label: str, function: Callable[..., Any], *common: Any) -> "LocalShares":
        found: list[Any] = []
        self.each(label, function, found.append, *common)
        return LocalShares(found, self.threaded)

    def each(
        self, label: str, function: Callable[..., Any], collect: Callable[[Any], None], *common: Any
    ) -> None:
        if self.threaded:
            parallel.run(
                label, function, lambda item: (item, *common), self.items, lambda _, own: collect(own)
            )
        else:
            for item in self.items:
                collect(function(item, *common))


def gathered(shares: Shares, label: str, function: Callable[..., Any], *common: Any) -> list[Any]:
    """function(share, *common) of each."""
    found: list[Any] = []
    shares.each(label, function, found.append, *common)
    return found

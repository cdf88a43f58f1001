"""A bounded record of a whole dive, for display."""

from typing import Generic, TypeVar

_Item = TypeVar("_Item")


class Trail(Generic[_Item]):
    """Items evenly spaced in time. When full, it drops every other and doubles the spacing."""

    def __init__(self, most: int, spacing_s: float = 0.5) -> None:
        self.items: list[_Item] = []
        self._most, self._spacing_s = most, spacing_s
        self._last_s = float("-inf")

    def wants(self, time_s: float) -> bool:
        return time_s - self._last_s >= self._spacing_s

    def add(self, time_s: float, item: _Item) -> None:
        if len(self.items) >= self._most:
            self.items = self.items[::2]
            self._spacing_s *= 2
        self.items.append(item)
        self._last_s = time_s

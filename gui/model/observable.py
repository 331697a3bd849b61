"""State that tells whoever shows it when it has changed."""

from collections.abc import Callable


class Observable:
    def __init__(self) -> None:
        self._watchers: list[Callable[[], None]] = []

    def watch(self, changed: Callable[[], None]) -> None:
        self._watchers.append(changed)

    def _announce(self) -> None:
        for changed in self._watchers:
            changed()

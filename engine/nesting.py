"""Groups of zones that nest in one another, as a rulebook's parameter gives them."""

import re
from dataclasses import dataclass

_ENTRY = re.compile(r"(?P<name>[^:]+?)(?:\s+in\s+(?P<parent>[^:]+?))?\s*:(?P<zones>[^:]*)")


@dataclass(frozen=True)
class Nesting:
    zones: dict[str, list[str]]
    parent: dict[str, str]
    """The group that each is nested in, or "". It always comes earlier."""

    @classmethod
    def parsed(cls, entries: list[str]) -> "Nesting":
        """Raises ValueError with what the entries must be.

        >>> Nesting.parsed(["West: A, B", "East in West: F"])
        Nesting(zones={'West': ['A', 'B'], 'East': ['F']}, parent={'West': '', 'East': 'West'})
        """
        found = cls({}, {})
        for entry in entries:
            if not (match := _ENTRY.fullmatch(entry)):
                raise ValueError("entries such as 'West: A, B' and 'East in West: F, G', separated by semicolons")
            name, parent = match["name"], match["parent"] or ""
            zones = [zone.strip() for zone in match["zones"].split(",") if zone.strip()]
            if parent and parent not in found.zones:
                raise ValueError(f"a list in which {parent} comes before {name}, which is nested in it")
            taken = [zone for others in found.zones.values() for zone in others if zone in zones]
            if name in found.zones or taken:
                raise ValueError(f"a list that names {taken[0] if taken else name} only once")
            found.zones[name], found.parent[name] = zones, parent
        return found

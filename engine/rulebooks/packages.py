"""Rulebooks that other packages bring, found by entry point. Only what is installed is loaded: nothing in a case is."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from importlib.metadata import EntryPoint, entry_points
from importlib.resources import files

from engine.parameters import Rulebook
from engine.screens.base import Screening

GROUP = "offerlens.rulebooks"


@dataclass(frozen=True)
class Package:
    name: str
    """That of its rulebook."""
    distribution: str
    version: str
    rulebook: Rulebook | None = None
    screening: type[Screening] | None = None
    fault: str = ""
    """Why it cannot be used."""


def installed(built_in: Collection[str]) -> list[Package]:
    """A faulty package is listed with its fault, and stops no other rulebook."""
    points = sorted(entry_points(group=GROUP), key=lambda point: point.name)
    claims = Counter([*built_in, *(point.name for point in points)])
    return [_loaded(point, claims[point.name] > 1) for point in points]


def _loaded(point: EntryPoint, is_taken: bool) -> Package:
    package = Package(point.name, *((point.dist.name, point.dist.version) if point.dist else (point.module, "")))
    if is_taken:
        return replace(package, fault="another rulebook has that name")
    try:
        module = point.load()
        rulebook = Rulebook.from_toml((files(module) / "rulebook.toml").read_text(encoding="utf-8"))
        if not issubclass(module.Screening, Screening):
            return replace(package, fault="its Screening is not a subclass of engine.plugin.Screening")
    except Exception as error:
        return replace(package, fault=f"{type(error).__name__}: {' '.join(str(error).split())}")
    if (rulebook.name, rulebook.base) != (point.name, point.name):
        return replace(package, fault=f"its rulebook.toml is named {rulebook.name}")
    return replace(package, rulebook=rulebook, screening=module.Screening)

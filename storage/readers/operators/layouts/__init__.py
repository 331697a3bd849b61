"""The operators' layouts that are only columns and conventions. Each is a mapping file in this folder."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from engine.errors import Refusal
from storage.db.output_files import output
from storage.readers.cells import CellGrid
from storage.readers.mapping import mapping_file
from storage.readers.mapping.choices import Choices
from storage.readers.mapping.mapping_file import Entry
from storage.readers.name_matching import squashed_row

_FOLDER = Path(__file__).parent


@cache
def shipped() -> dict[str, list[Entry]]:
    """The entries of each layout, by its name, with the keys at the top of its file worked in."""
    mappings = {path.stem: mapping_file.load(path) for path in sorted(_FOLDER.glob("*.toml"))}
    return {
        name: [replace(entry, choices=entry.choices.over(mapping.general)) for entry in mapping.entries]
        for name, mapping in mappings.items()
    }


def markets() -> set[str]:
    return {entry.choices.market.get("name", "") for entries in shipped().values() for entry in entries} - {""}


def choices_for(grid: CellGrid) -> Choices | None:
    """Those of the first layout that knows the grid."""
    rows = list(map(squashed_row, grid.head.values()))
    return next(
        (each.choices for entries in shipped().values() for each in entries if each.knows(grid.place, rows)), None
    )


def copy(name: str, path: Path, force: bool = False) -> None:
    if name not in shipped():
        raise Refusal(f"There is no layout {name!r}. Choose one of {', '.join(shipped())}.")
    with output(path, "a mapping", force) as scratch:
        scratch.write_bytes((_FOLDER / f"{name}.toml").read_bytes())

"""Replay strategies as TOML files."""

from pathlib import Path

from engine.replay.strategy import Strategy
from storage.db.case import Case
from storage.db.output_files import OFFICE, output, outputs
from storage.files.encoding import text_of

_WHAT = "a strategy"


def read(path: Path) -> Strategy:
    """Read a strategy. It takes the file's name unless it gives its own."""
    with text_of(path, "strategy") as text:
        return Strategy.from_toml(text, path.stem)


def write(strategy: Strategy, path: Path, force: bool = False) -> None:
    with output(path, _WHAT, force) as scratch:
        scratch.write_text(strategy.to_toml(), encoding="utf-8")


def export(case: Path, strategy: Strategy, path: Path, force: bool) -> list[str]:
    """Write one that was drawn from a case's offers, and record it there. Returns the warnings."""
    warnings: list[str] = []
    with Case.open(case) as opened, outputs([path], _WHAT, force, opened, OFFICE, warnings.append) as (scratch,):
        scratch.write_text(strategy.to_toml(), encoding="utf-8")
    return warnings

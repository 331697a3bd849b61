"""Replay strategies as TOML files."""

from pathlib import Path

from engine.replay.strategy import Strategy
from storage.files import text_of
from storage.outputs import output


def read(path: Path) -> Strategy:
    """It takes the file's name unless it gives its own."""
    with text_of(path, "strategy") as text:
        return Strategy.from_toml(text, path.stem)


def write(strategy: Strategy, path: Path) -> None:
    with output(path, "a strategy") as scratch:
        scratch.write_text(strategy.to_toml(), encoding="utf-8")

"""Replay strategies as TOML files."""

from pathlib import Path

from engine.errors import Refusal
from engine.replay.strategy import Strategy
from storage import casefile
from storage.files import whole_file


def read(path: Path) -> Strategy:
    """It takes the file's name unless it gives its own."""
    try:
        return Strategy.from_toml(path.read_text(encoding="utf-8-sig"), path.stem)
    except OSError as fault:
        raise Refusal(f"The strategy {path} could not be read: {fault.strerror}. Check its name.") from None
    except UnicodeDecodeError:
        raise Refusal(f"The strategy {path} is not UTF-8 text. Save it as UTF-8.") from None
    except Refusal as fault:
        raise Refusal(f"{path}: {fault}") from None


def write(strategy: Strategy, path: Path) -> None:
    if casefile.is_case(path):
        raise Refusal(f"{path} is an Offerlens case, and a strategy never replaces one. Choose another name.")
    with whole_file(path) as scratch:
        scratch.write_text(strategy.to_toml(), encoding="utf-8")

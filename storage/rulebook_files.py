"""Choosing a rulebook by name or by file."""

from collections.abc import Mapping
from pathlib import Path

from engine import rulebooks
from engine.errors import Refusal
from engine.parameters import Rulebook


def load(name_or_file: str | Path, values: Mapping[str, object] | None = None) -> Rulebook:
    path = Path(name_or_file)
    if str(name_or_file) in rulebooks.names() or not (path.suffix or path.is_file()):
        return rulebooks.built_in(str(name_or_file)).changed(values or {})
    try:
        rulebook = rulebooks.analysts_own(path.read_text(encoding="utf-8-sig"), path.stem)
    except OSError as fault:
        raise Refusal(f"The rulebook {path} could not be read: {fault.strerror}. Check its name.") from None
    except UnicodeDecodeError:
        raise Refusal(f"The rulebook {path} is not UTF-8 text. Save it as UTF-8.") from None
    except Refusal as fault:
        raise Refusal(f"{path}: {fault}") from None
    return rulebook.changed(values or {})

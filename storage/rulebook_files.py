"""Rulebooks by name, and the analyst's own as files."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from engine import rulebooks
from engine.errors import Refusal
from engine.parameters import Rulebook
from storage.files import whole_file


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


def load_all(names_or_files: Sequence[str | Path], values: Mapping[str, object]) -> list[Rulebook]:
    """Each value is set in every one that has such a parameter. One that none has is refused."""
    loaded = [rulebook.changed(rulebook.classes_among(values)) for rulebook in map(load, names_or_files)]
    unknown = values.keys() - {key for rulebook in loaded for key in rulebook.parameters}
    return [
        rulebook.changed({key: value for key, value in values.items() if key in rulebook.parameters or key in unknown})
        for rulebook in loaded
    ]


def parameters(rulebook: Rulebook | None) -> pd.DataFrame:
    held = rulebook.parameters if rulebook else {}
    rows = [(key, each.text, each.unit, each.basis, each.clause, each.meaning) for key, each in held.items()]
    return pd.DataFrame(rows, columns=["parameter", "value", "unit", "basis", "clause", "meaning"])


def save(rulebook: Rulebook, path: Path) -> Rulebook:
    """Write a file that `load` reads back, under the file's name, and return what it holds.

    A parameter that stands as in the base is written as a comment, so that it follows any later correction there.
    """
    if path.suffix != ".toml":
        raise Refusal(f"{path} must end in .toml to be a rulebook. Choose another name.")
    if path.stem in rulebooks.names():
        raise Refusal(f"{path.stem} is the name of a built-in rulebook. Give yours another, such as my-{path.name}.")
    lines = [f"# {rulebook.title}", f"base = {_toml(rulebook.base)}", "", "[parameters]"]
    for key, each in rulebook.parameters.items():
        about = "; ".join(filter(None, [each.unit, each.clause, each.basis]))
        lines += [
            "",
            f"# {each.meaning} ({about})",
            f"{'' if each.basis == 'changed' else '# '}{key} = {_toml(each.value)}",
        ]
    with whole_file(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return load(path)


def _toml(value: object) -> str:
    """JSON's strings, numbers, flags and lists are TOML's too."""
    return json.dumps(value, ensure_ascii=False)

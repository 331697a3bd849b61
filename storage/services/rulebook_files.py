"""Rulebooks by name, and the analyst's own as files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
import tomlkit

from engine import rulebooks
from engine.errors import Refusal
from engine.formatting import listed
from engine.parameters import RATE, Rulebook
from storage.db.output_files import output
from storage.files.encoding import text_of


def load(name_or_file: str | Path, values: Mapping[str, object] | None = None) -> Rulebook:
    path = Path(name_or_file)
    if str(name_or_file) in rulebooks.names() or not (path.suffix or path.is_file()):
        return rulebooks.built_in(str(name_or_file)).changed(values or {})
    with text_of(path, "rulebook") as text:
        rulebook = rulebooks.from_user_toml(text, path.stem)
    return rulebook.changed(values or {})


def load_all(names_or_files: Sequence[str | Path], values: Mapping[str, object]) -> list[Rulebook]:
    """Each value is set in every one that has such a parameter. One that none has is refused.

    `exchange_rate.USD` is the rate of those in USD. A rate of 1 leaves thresholds as they stand, and so serves all.
    """
    loaded = [rulebook.changed(rulebook.classes_among(values)) for rulebook in map(load, names_or_files)]
    keys = [{*rulebook.parameters, f"{RATE}.{rulebook.currency}"} for rulebook in loaded]
    currencies = sorted({rulebook.currency for rulebook in loaded})
    if len(currencies) > 1 and loaded[0].changed({RATE: values.get(RATE, 1)}).rate != 1:
        raise Refusal(
            f"These rulebooks are in {listed(currencies)}, so one {RATE} cannot serve them all. Give one for each "
            f"currency that is not the case's: {' '.join(f'--set {RATE}.{code}=NUMBER' for code in currencies)}."
        )
    unknown = values.keys() - set().union(*keys)
    return [
        rulebook.changed({key: value for key, value in values.items() if key in own | unknown})
        for rulebook, own in zip(loaded, keys, strict=True)
    ]


def parameters(rulebook: Rulebook | None) -> pd.DataFrame:
    rows = (
        [
            (key, each.text, rulebook.unit(key), each.basis, each.clause, each.meaning)
            for key, each in rulebook.parameters.items()
        ]
        if rulebook
        else []
    )
    return pd.DataFrame(rows, columns=["parameter", "value", "unit", "basis", "clause", "meaning"])


def _comment(text: str) -> tomlkit.items.Comment:
    return tomlkit.comment("".join(each if each.isprintable() else " " for each in text))


def save(rulebook: Rulebook, path: Path, force: bool = False) -> Rulebook:
    """Write a file that `load` reads back, under the file's name, and return what it holds.

    A parameter that stands as in the base is written as a comment, so that it follows any later correction there.
    """
    if path.suffix != ".toml":
        raise Refusal(f"{path} must end in .toml to be a rulebook. Choose another name.")
    if path.stem in rulebooks.names():
        raise Refusal(f"{path.stem} is the name of a built-in rulebook. Give yours another, such as my-{path.name}.")
    document, table = tomlkit.document().add(_comment(rulebook.title)).add("base", rulebook.base), tomlkit.table()
    if own_currency := rulebook.currency != rulebooks.base_of(rulebook).currency:
        document.add("currency", rulebook.currency)
    for key, each in rulebook.parameters.items():
        about = "; ".join(filter(None, [rulebook.unit(key), each.clause, each.basis]))
        line = f"{key} = {tomlkit.item(each.value).as_string()}"
        table.add(tomlkit.nl()).add(_comment(f"{each.meaning} ({about})"))
        if each.basis == "changed" or (own_currency and each.is_money):
            table.add(key, each.value)
        else:
            table.add(_comment(line))
    with output(path, "a rulebook", force) as scratch:
        scratch.write_text(document.add("parameters", table).as_string(), encoding="utf-8")
    return load(path)

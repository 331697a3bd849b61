"""One module and one cited TOML file per market. `some-name.toml` is applied by `some_name.Screening`."""

import importlib
import tomllib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from engine.currency import Currency
from engine.errors import Refusal
from engine.formatting import listed
from engine.parameters import RATE, Rulebook
from engine.results.tables import key_of
from engine.rulebooks.packages import Package, installed
from engine.screens.base import Screening

DEFAULT = "ontario-msp-2006"


@cache
def _own() -> list[str]:
    found = (entry.name.removesuffix(".toml") for entry in files(__name__).iterdir() if entry.name.endswith(".toml"))
    return sorted(found, key=lambda name: (name != DEFAULT, name))


@cache
def installed_packages() -> list[Package]:
    return installed(_own())


def package_of(name: str) -> Package | None:
    return None if name in _own() else next((each for each in installed_packages() if each.name == name), None)


def names() -> list[str]:
    """Offerlens's own, and then those of installed packages."""
    return [*_own(), *(each.name for each in installed_packages() if each.rulebook)]


@cache
def built_in(name: str) -> Rulebook:
    """One of `names`, as it comes."""
    if name in _own():
        return Rulebook.from_toml((files(__name__) / f"{name}.toml").read_text(encoding="utf-8"))
    if not (package := package_of(name)):
        raise Refusal(f"There is no rulebook {name!r}. Choose {', '.join(names())}, or give a rulebook file.")
    if not package.rulebook:
        raise Refusal(
            f"The rulebook {name} of the package {package.distribution} {package.version} cannot be used "
            f"({package.fault}). Mend the package, or remove it."
        )
    return package.rulebook


@cache
def shipped() -> list[Rulebook]:
    return list(map(built_in, names()))


def stable_keys(findings: pd.DataFrame, stage: str) -> "pd.Series[str]":
    """Each finding's key, but the same for all kinds of one sort, since a new cost can turn one into the other."""
    sorts = {name: kind.same_as for each in shipped() for name, kind in each.kinds.items()}
    named = findings[["time", "participant", "kind"]].to_numpy()
    keys = [key_of(int(time), stage, participant, sorts.get(kind) or kind) for time, participant, kind in named]
    return pd.Series(keys, findings.index, dtype="str")


def from_stored(text: str) -> Rulebook:
    """A run's rulebook. One that version 0.2.0 stored declares no meanings, and takes those of its base."""
    stored = Rulebook.model_validate_json(text)
    if "kinds" in stored.model_fields_set or stored.base not in names():
        return stored
    base = built_in(stored.base)
    base = base.changed(base.classes_among({key: each.value for key, each in stored.parameters.items()}))
    tests = {
        name: base.tests.get(name, test).model_copy(update=test.model_dump(exclude_unset=True, exclude={"step"}))
        for name, test in stored.tests.items()
    }
    return stored.model_copy(update={"tests": tests, "kinds": base.kinds, "tables": base.tables})


def from_user_toml(text: str, name: str) -> Rulebook:
    """A rulebook file: its `base`, an optional `name` and `currency`, and the `[parameters]` that it changes."""
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise Refusal(f"It is not valid TOML: {error}.") from None
    if (
        "base" not in data
        or data.keys() - {"base", "name", "currency", "parameters"}
        or not isinstance(data.get("parameters", {}), dict)
    ):
        raise Refusal(f'It must hold base = "{DEFAULT}" or the like, and besides only name, currency and [parameters].')
    base, values = built_in(str(data["base"])), dict(_flattened(data.get("parameters", {})))
    currency = Currency.named(str(data.get("currency", ""))).code or base.currency
    rulebook = base.model_copy(update={"currency": currency}).changed(values)
    unset = [key for key, each in rulebook.parameters.items() if each.is_money and each.value and key not in values]
    if currency != base.currency and unset:
        raise Refusal(
            f"It is in {currency}, but takes {listed(unset, len(unset))} from {base.name}, which is in "
            f"{base.currency}. Give each in {currency}, or leave currency out and give an {RATE}."
        )
    return rulebook.model_copy(update={"name": str(data.get("name", name))})


def _flattened(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def base_of(stored: Rulebook) -> Rulebook:
    """A case may come from a copy of Offerlens that has more markets than this one."""
    if stored.base not in _own() and not package_of(stored.base):
        raise Refusal(
            f"This run applied the rulebook {stored.base!r}, which this copy of Offerlens lacks. Its stored tables can "
            "be read. For more, install the package that `offerlens show CASE runs` names for it."
        )
    return built_in(stored.base)


def with_new_defaults(stored: Rulebook) -> Rulebook:
    """A stored rulebook, with whatever parameters and tests its base has gained since.

    One from before rulebooks had a currency took its thresholds one for one in the case's.
    """
    base = base_of(stored)
    at_par = {RATE: base.parameters[RATE].model_copy(update={"value": 1.0, "basis": "assumed"})}
    gained = {"parameters": base.parameters | at_par | stored.parameters, "tests": base.tests | stored.tests}
    return stored.model_copy(update=gained | {"currency": stored.currency or base.currency})


def screening(rulebook: Rulebook) -> type[Screening]:
    name = base_of(rulebook).name
    if (package := package_of(name)) and package.screening:
        return package.screening
    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    applied: type[Screening] = module.Screening
    return applied

"""Rulebooks as data: each parameter with its value and its source, and what each test and kind of finding means."""

import difflib
import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, StrictBool, StrictFloat, StrictInt, StrictStr, model_validator

from engine.currency import Currency
from engine.errors import Refusal
from engine.storage_horizon import StorageHorizon
from engine.tolerance import raised

Value = StrictBool | StrictInt | StrictFloat | StrictStr | list[StrictStr]
Step = Literal["area", "pivotal", "conduct", "impact", "profit"]
AREA, PIVOTAL, CONDUCT, IMPACT, PROFIT = STEPS = get_args(Step)
Subject = Literal["energy", "commitment", "capacity", "imports", "water", "operation"]
ENERGY, COMMITMENT, CAPACITY, IMPORTS, WATER, OPERATION = get_args(Subject)
Whose = Literal["public", "own", "history", "price", "cleared", "rivals"]
PUBLIC, OWN, HISTORY, PRICE, CLEARED, RIVALS = get_args(Whose)
"""Whose a figure is: anyone's; the participant's own; its own, but from a past in which a rival may have held the
resource; a clearing price; something that follows from clearing prices; or made of rivals' data."""
RATE = "exchange_rate"
_ADDED = "Added by the analyst"


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Parameter(_Data):
    value: Value
    unit: str = ""
    meaning: str
    clause: str
    basis: Literal["stated", "assumed", "changed"] = "stated"
    lowest: float | None = None
    highest: float | None = None
    choices: list[str] = []
    like: str = ""
    """In a list of classes, the built-in one whose parameters and tests are copied for each that is added."""
    nested: bool = False
    """Its entries are a `ZoneTree`."""
    reported_only: bool = False
    """No test reads it, so a pack does not list it."""
    sweep: list[float] = []
    """The multiples of its value that a sweep tries, if not the usual ones."""

    @property
    def is_money(self) -> bool:
        return self.unit.startswith("$")

    def parsed(self, given: object) -> Value:
        """A new value of this parameter's type, from text or from TOML. Raises ValueError with what it must be."""
        if isinstance(self.value, list):
            names = given.split(";") if isinstance(given, str) else given
            if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
                raise ValueError("names separated by semicolons")
            names = [name.strip() for name in names if name.strip()]
            if self.nested:
                ZoneTree.parsed(names)
            if not self.like:
                return names
            if not all(re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) for name in names):
                raise ValueError("names of letters, digits and underscores, separated by semicolons")
            return list(dict.fromkeys(name.lower() for name in names))
        text = str(given).strip()
        if isinstance(self.value, bool):
            if text.lower() not in ("true", "false"):
                raise ValueError("true or false")
            return text.lower() == "true"
        if isinstance(self.value, str):
            if self.choices and text not in self.choices:
                raise ValueError("one of " + ", ".join(self.choices))
            return text
        return self._number(text, whole=isinstance(self.value, int))

    def _number(self, text: str, whole: bool) -> float | int:
        lowest = -math.inf if self.lowest is None else self.lowest
        highest = math.inf if self.highest is None else self.highest
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and lowest <= number <= highest) or (whole and number % 1):
            limits = [
                f"{word} {limit:g}"
                for word, limit in (("at least", lowest), ("at most", highest))
                if math.isfinite(limit)
            ]
            raise ValueError(", ".join(["a whole number" if whole else "a number", *limits]))
        return int(number) if whole else number

    @property
    def text(self) -> str:
        """The value as it would be typed."""
        if isinstance(self.value, list):
            return "; ".join(self.value)
        if isinstance(self.value, bool):
            return str(self.value).lower()
        return f"{self.value:.12g}" if isinstance(self.value, float) else str(self.value)


class Limit(_Data):
    """The keys of the parameters that make a threshold."""

    percent: str = ""
    amount: str = ""
    times: str = ""
    percent_if: str = ""
    """A switch, without which the percentage is not used."""


class Shows(_Data):
    value: Whose = RIVALS
    threshold: Whose = RIVALS


class TestSpec(_Data):
    """What a test is called, where its source states it, and what it means. docs/new-market.md explains each key."""

    title: str
    clause: str
    formula: str
    unit: str
    kinds: list[str] = []
    step: Step
    subject: Subject = ENERGY
    period: Literal["interval", "hour", "day"] = "hour"
    horizon: str = ""
    """The parameter that can stretch its day to a week or a month."""
    local: bool = False
    pre_dispatch: bool = False
    shows: Shows = Shows()
    window: str = ""
    window_by_horizon: dict[str, str] = {}
    workings: Literal["", "above_costs", "withheld_mw", "import_index", "water_ratio"] = ""
    reads: dict[str, str] = {}
    """The parameters and codes that its workings need, by the part that each plays."""
    limit: Limit | None = None
    limit_by_code: dict[str, Limit] = {}
    parameters: list[str] = []


class Kind(_Data):
    """A kind of finding. It is about the first of its subjects, and tests of the others bear on it too."""

    subjects: list[Subject] = [ENERGY]
    local: bool = False
    same_as: str = ""
    """A kind that the same offer turns into as demand or costs move. The two share episodes and lasting keys."""


class Rulebook(_Data):
    name: str
    base: str
    """The built-in rulebook whose module applies it."""
    title: str
    source: str
    currency: str = ""
    """That of its parameters. Its tests' values and thresholds are in the case's."""
    parameters: dict[str, Parameter]
    tests: dict[str, TestSpec]
    kinds: dict[str, Kind] = {}
    spellings: dict[str, str] = {}
    """How its codes are written for people, where plain words will not do."""
    tables: list[str] = []
    """The result tables that it fills and most rulebooks do not."""

    @model_validator(mode="before")
    @classmethod
    def _with_steps(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Version 0.2.0 stored no step. Its manual asked for one as the first word of each test's name."""
        for name, test in data.get("tests", {}).items():
            if isinstance(test, dict):
                test.setdefault("step", next((step for step in STEPS if name.startswith(step)), PIVOTAL))
        return data

    def _value(self, key: str) -> Any:
        return self.parameters[key].value

    def number(self, key: str) -> float:
        """Money comes in the case's currency."""
        return float(self._value(key)) * (self.rate if self.parameters[key].is_money else 1)

    def unit(self, key: str) -> str:
        """That in which a parameter is set."""
        return self.parameters[key].unit.replace("$", self.currency or "$")

    @property
    def rate(self) -> float:
        return float(RATE in self.parameters and self._value(RATE)) or 1.0

    def lacks_rate(self, case: Currency) -> bool:
        """The rate that an earlier version assumed will do only between currencies of one size."""
        rate = self.parameters[RATE]
        stated = rate.value and (rate.basis == "changed" or case.is_dollar_sized)
        return not stated and bool(self.currency) and case.code not in ("", self.currency)

    def require_rate(self, case: Currency) -> None:
        """Refuse a case in another currency without a rate, and a rate that has nothing to convert to."""
        if self.lacks_rate(case):
            raise Refusal(
                f"The thresholds of {self.name} are in {self.currency}, and this case is in {case.code}. State how "
                f"many {case.code} make one {self.currency} in the parameter {RATE}: --set {RATE}=NUMBER."
            )
        if self.rate != 1 and case.code in ("", self.currency):
            cause = f"is in {case.code}, as {self.name} is" if case.code else "states no currency"
            raise Refusal(
                f"{RATE} is {self.parameters[RATE].text}, but this case {cause}. Set it to 0, or give the right "
                "currency in the market table."
            )

    def integer(self, key: str) -> int:
        return int(self._value(key))

    def flag(self, key: str) -> bool:
        return bool(self._value(key))

    def choice(self, key: str) -> str:
        return str(self._value(key))

    def names(self, key: str) -> list[str]:
        return list(self._value(key))

    @property
    def horizon(self) -> StorageHorizon:
        """What its tests of water cover."""
        keys = [test.horizon for test in self.tests.values() if test.horizon in self.parameters]
        return StorageHorizon(*map(self.choice, keys[:1]))

    def window(self, test: TestSpec) -> int:
        """The past days that a test reads, or the weeks or months if it has such a horizon."""
        return self.integer(test.window_by_horizon.get(self.horizon.name, test.window))

    def kind(self, name: str) -> Kind:
        return self.kinds.get(name, Kind())

    def tests_of(self, *steps: Step, subject: Subject | None = None) -> list[str]:
        return [name for name, test in self.tests.items() if test.step in steps and subject in (None, test.subject)]

    def tests_behind(self, kind: str) -> dict[str, TestSpec]:
        """The tests on which a kind of finding rests."""
        return {name: test for name, test in self.tests.items() if not test.kinds or kind in test.kinds}

    def rises(self, limit: Limit) -> tuple[str, str]:
        """The keys of a limit's percentage and amount. Each is empty if it is not in use."""
        percent = limit.percent if not limit.percent_if or self.flag(limit.percent_if) else ""
        return percent * (percent in self.parameters), limit.amount * (limit.amount in self.parameters)

    def above(self, base: Any, limit: Limit) -> Any:
        """The threshold that a limit sets on a reference level or a competitive price."""
        percent, amount = self.rises(limit)
        most = self.number(amount) if amount else math.inf if percent else 0.0
        return raised(base, self.number(percent), most) if percent else base + most

    def in_pre_dispatch(self, kind: str) -> bool:
        """Whether the prices of a kind of finding are those of pre-dispatch."""
        return any(test.pre_dispatch for test in self.tests_behind(kind).values())

    def classes_among(self, values: Mapping[str, object]) -> dict[str, object]:
        return {key: given for key, given in values.items() if key in self.parameters and self.parameters[key].like}

    def changed(self, values: Mapping[str, object]) -> "Rulebook":
        """A copy with some parameters set by the analyst, and marked so."""
        values = {RATE if key == f"{RATE}.{self.currency}" else key: given for key, given in values.items()}
        parameters, tests, kinds = dict(self.parameters), dict(self.tests), dict(self.kinds)
        # Classes come first, because their own parameters may be among the values.
        for key, given in (self.classes_among(values) | dict(values)).items():
            if key not in parameters:
                near = difflib.get_close_matches(key, parameters, n=1)
                remedy = f"Did you mean {near[0]}?" if near else "Its parameters are: " + ", ".join(parameters) + "."
                raise Refusal(f"{self.name} has no parameter {key!r}. {remedy}")
            try:
                value = parameters[key].parsed(given)
            except ValueError as wanted:
                raise Refusal(f"{key} cannot be {given!r}. It must be {wanted}.") from None
            if value != parameters[key].value or (key == RATE and value):
                if parameters[key].like and isinstance(value, list):
                    _reclass(key, self.names(key), value, parameters, tests, kinds)
                parameters[key] = parameters[key].model_copy(update={"value": value, "basis": "changed"})
        return self.model_copy(update={"parameters": parameters, "tests": tests, "kinds": kinds})

    @classmethod
    def from_toml(cls, text: str) -> "Rulebook":
        data = tomllib.loads(text)
        parameters = data["parameters"] | {
            key: shared for key, shared in shared_parameters().parameters.items() if key not in data["parameters"]
        }
        return cls.model_validate({"base": data["name"], "currency": "USD", **data, "parameters": parameters})


@cache
def shared_parameters() -> Rulebook:
    """Those that every rulebook has."""
    text = (files("engine") / "shared_parameters.toml").read_text(encoding="utf-8")
    return Rulebook.model_validate({"base": "", **tomllib.loads(text)})


def _reclass(listed: str, old: list[str], new: list[str], *tables: dict[str, Any]) -> None:
    """A class owns the parameters, tests and kinds that have its name as a part of theirs."""
    like = tables[0][listed].like

    def owned(name: str) -> list[tuple[dict[str, Any], str]]:
        return [(table, key) for table in tables for key in table if name in key.split(".")]

    def renamed(text: str, name: str) -> str:
        return re.sub(rf"\b{like}\b", name, re.sub(rf"\b{like.upper()}\b", name.upper(), text))

    for name in set(old) - {like, *new}:
        for table, key in owned(name):
            del table[key]
    for name in (name for name in new if name not in (like, *old)):
        if owned(name):
            raise Refusal(f"{listed} cannot hold {name!r}, which the rulebook uses for something else. Rename it.")
        for table, key in owned(like):
            copy = table[key].model_validate_json(renamed(table[key].model_dump_json(), name))
            marks = {"clause": _ADDED, "basis": "changed"}
            table[renamed(key, name)] = copy.model_copy(update={k: marks[k] for k in marks if hasattr(copy, k)})


_ENTRY = re.compile(r"(?P<name>[^:]+?)(?:\s+in\s+(?P<parent>[^:]+?))?\s*:(?P<zones>[^:]*)")


@dataclass(frozen=True)
class ZoneTree:
    zones: dict[str, list[str]]
    parent: dict[str, str]
    """The group that each is nested in, or "". It always comes earlier."""

    @classmethod
    def parsed(cls, entries: list[str]) -> "ZoneTree":
        """Raises ValueError with what the entries must be.

        >>> ZoneTree.parsed(["West: A, B", "East in West: F"])
        ZoneTree(zones={'West': ['A', 'B'], 'East': ['F']}, parent={'West': '', 'East': 'West'})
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

"""A strategy: standing offers by weekday, where they are priced, and how they are settled. It is written as TOML."""

import difflib
import hashlib
import re
import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

import tomlkit
from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictStr, ValidationError, field_validator

from engine.errors import Refusal
from engine.market.tables import PRODUCTS, RESERVES, SYSTEM
from engine.replay import bids
from engine.replay.bids import LARGEST, Bid, BidError

Day = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
DAYS: tuple[Day, ...] = get_args(Day)
ENERGY = PRODUCTS[0]
MULTIPLIERS = (1, 3, 12)

_Amount = Annotated[float, Field(strict=True, ge=0, le=LARGEST, allow_inf_nan=False)]
_MW = "a number of MW, 0 or more"
_WANTED = {
    "kind": '"generator" or "load"',
    "start_mw": _MW,
    "ramp_multiplier": "1, 3 or 12",
    "reserve_ramp_rate": "a number of MW a minute, 0 or more",
    "reserve_loading_point": f"{_MW}, or one for each reserve, as in {{or10s = 50, or30 = 0}}",
    "low_limit_mw": _MW,
    "high_limit_mw": _MW,
    "dispatch_filter": "true or false",
    "stutter_allowance": "how many times its rate a unit that lags may ramp, 1 or more",
    "settlement": '"uniform" or "nodal"',
    "use_metered": "true or false",
    "adjust_for_capability": "true or false",
    "offer_sets": "one [[offer_sets]] table or more, each with an energy bid body",
    "days": f"a list of days out of {', '.join(DAYS)}",
}


class BodyError(Refusal):
    """An error in one of a strategy's bid bodies."""

    def __init__(self, number: int, product: str, body: str, cause: BidError) -> None:
        self.number, self.product, self.body, self.cause = number, product, body, cause
        super().__init__(f"Offer set {number + 1}, {product}, {cause}")


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class OfferSet(_Data):
    days: tuple[Day, ...] = DAYS
    energy: StrictStr
    or10s: StrictStr = ""
    or10n: StrictStr = ""
    or30: StrictStr = ""

    def body(self, product: str) -> str:
        return str(getattr(self, product))


class Strategy(_Data):
    """Make one with `of` or `from_toml`, which check it."""

    name: StrictStr = "strategy"
    kind: Literal["generator", "load"] = "generator"
    location: StrictStr = SYSTEM
    resource: StrictStr = ""
    """The resource whose actual output, meter and capability go with the replay."""
    start_mw: _Amount | None = None
    ramp_multiplier: Literal[1, 3, 12] = 12
    reserve_ramp_rate: _Amount | None = None
    reserve_loading_point: dict[Literal["or10s", "or10n", "or30"], _Amount] = {}
    low_limit_mw: _Amount = 0.0
    high_limit_mw: _Amount | None = None
    """By default the most that is offered in the hour."""
    dispatch_filter: StrictBool = True
    stutter_allowance: Annotated[_Amount, Field(ge=1)] | None = None
    """Given, a unit that lags its dispatch is ramped up from its meter, at this many times its rate."""
    settlement: Literal["uniform", "nodal"] = "uniform"
    use_metered: StrictBool = True
    adjust_for_capability: StrictBool = False
    offer_sets: tuple[OfferSet, ...] = Field(min_length=1)

    @field_validator("reserve_loading_point", mode="before")
    @classmethod
    def _for_every_reserve(cls, given: object) -> object:
        return given if isinstance(given, dict) else dict.fromkeys(RESERVES, given)

    @field_validator("ramp_multiplier", mode="before")
    @classmethod
    def _not_a_flag(cls, given: object) -> object:
        """Python takes `true` for 1."""
        return None if isinstance(given, bool) else given

    @property
    def buys(self) -> bool:
        return self.kind == "load"

    @property
    def products(self) -> list[str]:
        """Energy, and the reserves that are offered at any time."""
        return [ENERGY, *(name for name in RESERVES if any(each.body(name).strip() for each in self.offer_sets))]

    def bids(self, number: int, product: str) -> tuple[Bid, ...]:
        body = self.offer_sets[number].body(product)
        try:
            return bids.read(body, product == ENERGY, self.buys and product == ENERGY)
        except BidError as cause:
            raise BodyError(number, product, body, cause) from None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.to_toml().encode()).hexdigest()

    def named(self, name: str) -> "Strategy":
        return self.model_copy(update={"name": name})

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Strategy":
        try:
            strategy = cls.model_validate(fields)
        except ValidationError as invalid:
            raise Refusal(" ".join(dict.fromkeys(map(_in_words, invalid.errors())))) from None
        strategy._check_offers()
        strategy._check_settings()
        return strategy

    def _check_offers(self) -> None:
        offered = [self.bids(number, product) for product in PRODUCTS for number in range(len(self.offer_sets))]
        if not any(offered[: len(self.offer_sets)]):
            raise Refusal("No energy is offered. Add a line such as 1-24,,{(30,0),(30,200)},{(200,5,10)};")
        days = [day for each in self.offer_sets for day in each.days]
        if twice := [day for day in DAYS if days.count(day) > 1]:
            raise Refusal(f"The offer sets name {', '.join(twice)} more than once. Give each day to one set.")
        if self.buys and "or10s" in self.products:
            raise Refusal("A dispatchable load cannot offer spinning reserve. Move the or10s offer to or10n.")

    def _check_settings(self) -> None:
        if not self.name.strip():
            raise Refusal("The strategy's name is empty. Give it one.")
        if len(self.products) > 1 and self.reserve_ramp_rate is None:
            raise Refusal("Reserve is offered with no reserve_ramp_rate. Give one, in MW a minute.")
        if self.high_limit_mw is not None and self.high_limit_mw < self.low_limit_mw:
            raise Refusal("high_limit_mw is below low_limit_mw. Correct one of them.")
        if self.adjust_for_capability and not self.resource:
            raise Refusal("adjust_for_capability needs a resource whose capability to follow. Name one.")
        if self.stutter_allowance and (self.buys or not self.resource):
            raise Refusal("stutter_allowance needs a generator whose meter to follow. Name one, or leave it out.")

    @classmethod
    def from_toml(cls, text: str, name: str = "strategy") -> "Strategy":
        """`name` serves if the text gives none."""
        try:
            return cls.of({"name": name} | tomllib.loads(text))
        except (ValueError, RecursionError) as cause:
            raise Refusal(f"This is not valid TOML: {cause}. Correct it.") from None
        except BodyError as error:
            # A body written with escapes cannot be found in the text, and keeps its own line and column.
            found = re.search(rf"""\b{error.product}\s*=\s*["']+\n?({re.escape(error.body)})["']""", text)
            if not found:
                raise
            within = BidError(text, found.start(1) + error.cause.position, error.cause.problem)
            raise BodyError(error.number, error.product, error.body, within) from None

    def to_toml(self) -> str:
        """Settings that have their default are left out, but for those that every reader should see."""
        fields = self.model_dump(include={"name", "location", "ramp_multiplier"})
        fields |= self.model_dump(exclude_defaults=True, exclude={"offer_sets"})
        document = {key: _value(value) for key, value in fields.items()}
        offer_sets = [
            {"days": each.days}
            | {name: _body(each.body(name)) for name in PRODUCTS if each.body(name) or name == ENERGY}
            for each in self.offer_sets
        ]
        return tomlkit.dumps(document | {"offer_sets": offer_sets})


# A case's log holds the digest of this text, so its layout must never change.
def _value(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _value(each) for key, each in value.items()})
        return table
    return tomlkit.value(bids.figure(value)) if isinstance(value, float) else value


def _body(text: str) -> Any:
    return tomlkit.value(f'"""\n{text}"""') if "\n" in text and text.replace("\n", "").isprintable() else text


def _in_words(error: Mapping[str, Any]) -> str:
    path = error["loc"]
    in_set = path[0] == "offer_sets" and len(path) > 2
    key, where = (path[2], f"Offer set {path[1] + 1}") if in_set else (path[0], "The strategy")
    if error["type"] == "extra_forbidden":
        known = list((OfferSet if in_set else Strategy).model_fields)
        near = difflib.get_close_matches(key, known, n=1)
        remedy = f"Did you mean {near[0]}?" if near else f"The keys are {', '.join(known)}."
        if in_set and key in Strategy.model_fields:
            remedy = "Move it above the first [[offer_sets]]."
        return f"{where} has an unknown key {key!r}. {remedy}"
    wanted = _WANTED.get(key, "text in quotes")
    return f"{where} {'lacks' if error['type'] == 'missing' else 'has a wrong'} {key}. Give {wanted}."

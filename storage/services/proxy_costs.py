"""Giving a case proxy costs: the shipped table's rows for its fuels, with the fuel prices that the analyst states."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engine.currency import Currency
from engine.errors import Refusal
from engine.formatting import listed
from engine.market import technologies
from engine.market.fuels import words_of
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.proxy_costs import ProxyCosts, stores_energy
from engine.market.tables import MMBTU_IN, TABLES
from storage.db.batch import Batch
from storage.db.case import Case
from storage.db.revisions import Imported

TABLE = "proxy_costs"
UNITS = {"mmbtu": "MMBtu", "gj": "GJ", "mwh": "MWh", "therm": "therm", "barrel": "barrel"}
_KEY = ["fuel", "technology"]
_NUMBER = r"-?\d+(?:\.\d+)?"
_QUOTE = re.compile(rf"\s*(?:({_NUMBER})(?:\s*(?:to|-|–)\s*({_NUMBER}))?)?\s*([^\s\d/,.-]+)\s*/\s*(\w+)\s*")


@dataclass(frozen=True)
class FuelQuote:
    """A fuel's price, or with no figures, what the case's own `fuel_prices` for it are in."""

    currency: str
    unit: str
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def parse(cls, fuel: str, text: str) -> "FuelQuote":
        """
        >>> FuelQuote.parse("gas", "2.5 to 4 CAD/GJ")
        FuelQuote(currency='CAD', unit='gj', low=2.5, high=4.0)
        """
        if not (found := _QUOTE.fullmatch(text)):
            raise Refusal(
                f"{text!r} is not a price for {fuel}. Write it as '3.5 USD/MMBtu' or '2 to 4 CAD/GJ', with a point for "
                "decimals and no separator of thousands. 'USD/MMBtu' alone takes the case's own fuel_prices."
            )
        low, high, currency, unit = found.groups()
        if unit.lower() not in MMBTU_IN:
            raise Refusal(f"The heat in one {unit} of {fuel} is not known. Price it by {', '.join(UNITS.values())}.")
        return cls(Currency.named(currency).code, unit.lower(), float(low or "nan"), float(high or low or "nan"))


def parsed(prices: Mapping[str, str]) -> dict[str, FuelQuote]:
    return {fuel: FuelQuote.parse(fuel, str(text)) for fuel, text in prices.items()}


def _last_day(inputs: Inputs) -> Market:
    days = inputs.days("offers") or inputs.period
    if not days or inputs.table("resources").empty:
        raise Refusal("The case has no resources or no days to give proxy costs to. Import offers first.")
    return Market.of(inputs, days[1], days[1])


def _lacking(market: Market) -> pd.DataFrame:
    """The generators that may some day have no cost, and whose fuel names a technology, which is their `shipped`."""
    inputs = market.inputs
    resources, costs = market.resources, inputs.table("costs")
    dated = costs["resource"][(costs["valid_from"] != "") | (costs["valid_to"] != "")]
    costed = resources.names[market.costs.known.all(axis=0) & ~np.isin(resources.names, dated)]
    versions = inputs.table("resources")
    wanted = resources.names[resources.generates & ~stores_energy(resources)]
    rows = versions[versions["resource"].isin(wanted) & ~versions["resource"].isin(costed)]
    rows = rows.assign(shipped=list(map(technologies.technology_of, rows["fuel"], rows["technology"])))
    return rows[rows["shipped"] != ""]


def still_lacking(inputs: Inputs) -> int:
    """How many generators could take a proxy, and on the case's last day have neither that nor a cost."""
    if not inputs.period or inputs.table("resources").empty:
        return 0
    market = _last_day(inputs)
    has_one = (market.costs.known | market.given_levels.stated | ProxyCosts.of(market).known).any(axis=0)
    without = market.resources.names[~has_one & market.resources.active]
    return len({*_lacking(market)["resource"]} & {*without})


def fuels_to_price(inputs: Inputs) -> pd.DataFrame:
    """The largest first, with `mw`, whether the case has a `series` of its prices, and what was stated before."""
    rows = _lacking(_last_day(inputs)).drop_duplicates(["resource", "fuel"])
    if rows.empty:
        raise Refusal(
            "No unit can take a proxy cost: each has a cost already, stores energy, or has a fuel that is not known. "
            "Give fuels in the resources table."
        )
    burning = rows[rows["shipped"].map(technologies.shipped()["heat_rate_high"]) > 0]
    mw = burning.groupby("fuel")["capacity_mw"].sum().sort_values(ascending=False, kind="stable")
    held = inputs.table(TABLE).drop_duplicates("fuel").set_index("fuel").reindex(mw.index)
    series = [bool(inputs.fuel_prices.quoted_as(fuel)) for fuel in mw.index]
    return held.assign(mw=mw, series=series, fuel_unit=held["fuel_unit"].fillna("")).reset_index()


def held_rate(inputs: Inputs) -> float | None:
    """The exchange rate that was given before."""
    rates = inputs.table(TABLE)["om_exchange_rate"].dropna()
    return float(rates.iloc[0]) if len(rates) else None


def needs_rate(currency: Currency) -> bool:
    return currency.code not in ("", technologies.CURRENCY)


def apply(
    path: Path, quotes: Mapping[str, FuelQuote], exchange_rate: float | None = None, seen: int | None = None
) -> Imported:
    """As one revision. Rows that the case has keep their heat rates and variable costs, which may have been edited.

    A quote is for a fuel as the case names it, or for all that are gas, coal, lignite or oil. `exchange_rate` is the
    case's currency for one US dollar.
    """
    with Case.open(path) as case, case.transaction():
        case.require_at(seen)
        inputs = case.inputs()
        rows = _rows(inputs, _by_fuel(quotes, fuels_to_price(inputs)), _rate(inputs, exchange_rate))
        made = case.add(Batch({TABLE: rows}), "edit", "Applied proxy costs")
        return replace(made, notes=[*([] if made.rows else made.notes), *_coverage(case.inputs())])


def _rate(inputs: Inputs, given: float | None) -> float:
    """NaN where the case is in US dollars."""
    currency = inputs.settings.money
    if not needs_rate(currency):
        if given not in (None, 1):
            raise Refusal("The case is in US dollars, or states no currency. Give its currency in the market table.")
        return math.nan
    if (rate := held_rate(inputs) if given is None else given) is None or not 0 < rate < math.inf:
        raise Refusal(
            f"The shipped variable costs are in US dollars, and this case is in {currency.code}. Give the exchange "
            f"rate: how many {currency.code} one US dollar was worth in this period."
        )
    return rate


def _by_fuel(quotes: Mapping[str, FuelQuote], fuels: pd.DataFrame) -> dict[str, FuelQuote]:
    named = {words_of(name): quote for name, quote in quotes.items()}
    names = {fuel: (words_of(fuel), words_of(technologies.family(fuel))) for fuel in fuels["fuel"]}
    choose = f"Choose from {listed(map(repr, names), 20)}." if names else "No unit here needs a fuel price."
    for name in quotes:
        if not any(words_of(name) in own for own in names.values()):
            raise Refusal(f"No unit that lacks a cost burns {name!r}. {choose}")
    found = {fuel: quote for fuel, (own, kind) in names.items() if (quote := named.get(own) or named.get(kind))}
    for fuel in fuels["fuel"][~fuels["series"]]:
        if fuel in found and math.isnan(found[fuel].low):
            raise Refusal(f"The case has no fuel_prices for {fuel}. Give its price, or import a series of them.")
    if names and not found and not fuels["fuel_unit"].ne("").any():
        raise Refusal(
            "A proxy cost needs a fuel price, with its currency and unit, such as '2 to 4 USD/MMBtu'. To take the "
            f"case's own fuel_prices, give only what they are in, such as 'USD/MMBtu'. {choose}"
        )
    return found


def _rows(inputs: Inputs, quotes: dict[str, FuelQuote], rate: float) -> pd.DataFrame:
    lacking, currency = _lacking(_last_day(inputs)), inputs.settings.money
    # A plant type that makes no difference to the figures needs no row of its own.
    plain = lacking["shipped"] == lacking["fuel"].map(technologies.technology_of)
    kinds = lacking.assign(technology=lacking["technology"].mask(plain, "")).drop_duplicates(_KEY)
    fresh = kinds[[*_KEY, "shipped"]].join(technologies.shipped(), on="shipped").assign(om_exchange_rate=rate)
    fresh["source"] = fresh["shipped"].str.capitalize() + ". " + fresh["source"]
    rows = pd.concat([inputs.table(TABLE), TABLES[TABLE].canonical(fresh)]).drop_duplicates(_KEY, ignore_index=True)
    for column in ("om_exchange_rate", "fuel_exchange_rate") if needs_rate(currency) else ():
        rows[column] = rows[column].mask(rows[column].notna(), rate)
    for fuel, quote in quotes.items():
        own = rows["fuel"].map(words_of) == words_of(fuel)
        for column, value in _priced(fuel, quote, currency, rate).items():
            rows.loc[own, column] = value
    return TABLES[TABLE].canonical(rows)


def _priced(fuel: str, quote: FuelQuote, currency: Currency, rate: float) -> dict[str, Any]:
    allowed = dict.fromkeys([currency.code or technologies.CURRENCY, technologies.CURRENCY])
    if quote.currency not in allowed and (quote.currency or needs_rate(currency)):
        raise Refusal(f"The price of {fuel} must be in {' or '.join(allowed)}. Name the one that it is in.")
    if quote.low > quote.high:
        raise Refusal(f"The low price of {fuel} is above its high one. Swap them.")
    return {
        "fuel_price_low": quote.low,
        "fuel_price_high": quote.high,
        "fuel_unit": quote.unit,
        "fuel_exchange_rate": rate if quote.currency == technologies.CURRENCY else math.nan,
    }


def _coverage(inputs: Inputs) -> list[str]:
    """What the proxies come to on the case's last day, so that a wrong unit or currency shows at once."""
    market = _last_day(inputs)
    resources, proxies, money = market.resources, ProxyCosts.of(market), inputs.settings.money
    offered = market.offers.quantity.mean(axis=0) * resources.generates
    mw, supply = (offered, "offered generation") if offered.any() else (resources.capacity, "generating capacity")
    units = pd.DataFrame({"fuel": resources.fuel, "mw": mw, "low": proxies.low[0], "high": proxies.high[0]})
    ranges = units.dropna().groupby("fuel").agg({"mw": "sum", "low": "min", "high": "max"})
    each = "; ".join(
        f"{fuel} {money.amount(low, 0)} to {money.amount(high, 0)}"
        for fuel, (_, low, high) in ranges.sort_values("mw", ascending=False).iterrows()
    )
    notes = [f"Proxy costs for each MWh on {market.clock.first}: {each}."] if each else []
    total = units["mw"][resources.generates].sum()
    rest = resources.generates & ~market.costs.known[0] & ~proxies.known[0] & (mw > 0)
    stored = stores_energy(resources)
    for left, why in (rest & stored, "is hydro or storage"), (rest & ~stored, "has no known technology or fuel price"):
        if left.any():
            fuels = units[left].groupby("fuel")["mw"].sum().sort_values(ascending=False).index
            named = listed(fuel or "no fuel named" for fuel in fuels)
            notes.append(
                f"{units['mw'][left].sum() / total:.1%} of {supply} {why} ({named}). It has no proxy, and its offers "
                "stay as they are."
            )
    if not inputs.settings.currency:
        notes.append("The case states no currency, so it was taken to be in US dollars.")
    return notes

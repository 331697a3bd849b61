"""What of its own exhibits a participant may see: whatever rivals' offers may have set is withheld or made a range."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.compare import raised
from engine.exhibits import laminations
from engine.market.clock import HOUR
from engine.market.tables import PRE_DISPATCH
from engine.parameters import Rulebook
from storage.exports.evidence.exhibits import WATER, Exhibit, Sources
from storage.exports.figures import WITHHELD, Figure, Range
from storage.exports.names import Names

_PUBLIC, _OWN, _PRICE, _GAIN, _RIVALS = range(5)
"""Whose a figure is. A public one is a parameter of the rulebook."""
_WHOSE = {"area": (_RIVALS, _PUBLIC), "conduct": (_OWN, _OWN), "impact": (_PRICE, _PRICE), "profit": (_GAIN, _PUBLIC)}
"""By the first part of a test's name, what its value and its threshold are."""
_EXCEPTIONS = {"pivotal": (_OWN, _RIVALS), "pivotal.tps": (_RIVALS, _PUBLIC), "impact.water": (_PRICE, _PUBLIC)}
_TOLD_IN_FULL = (("ontario-msp-2006", "conduct.physical"), ("ontario-msp-2006", "conduct.water"))
"""The tests whose reasons are known to give only the participant's own figures."""
_FEES = tuple(("iso-ne", f"conduct.{kind}") for kind in ("cm", "cacm", "rcm", "su_nl"))
"""These are ratios of a unit's offer to its levels, and only their reasons give the sums behind them."""

_HALF_A_CENT = 0.005
_NOT_IN_A_PACK = "The cost to load"
_KNOWN_FIGURES = r"rests? on \d+ of the \d+ days|section \d+(?:\.\d+)*"
_FIGURE = re.compile(rf"({_KNOWN_FIGURES})|-?\$?\d(?:[\d,.]*\d)?(?: MWh?\b|%)?")
_RIVAL, _FIRST_STAND_IN = "\ue000", 0xE001
"""Private-use characters, which stand in for names while figures are sought."""


def _whose(test: str) -> tuple[int, int]:
    """Both figures of a test that is not known here are withheld."""
    return _EXCEPTIONS.get(test) or _WHOSE.get(test.partition(".")[0], (_RIVALS, _RIVALS))


def _behind(threshold: float, rulebook: Rulebook) -> Iterator[float]:
    """The competitive prices that would give an impact threshold. On a network each unit's bus has its own."""
    for key in rulebook.parameters:
        stem = key.removesuffix("percent")
        if "impact" in stem and stem != key and stem + "amount" in rulebook.parameters:
            percent, amount = rulebook.number(key), rulebook.number(stem + "amount")
            for price in threshold - amount, threshold / (1 + percent / 100):
                if abs(raised(price, percent, amount) - threshold) < _HALF_A_CENT:
                    yield price
        elif "impact" in key and key.endswith("amount") and key.replace("amount", "percent") not in rulebook.parameters:
            yield threshold - rulebook.number(key)


def _clearing_prices(exhibit: Exhibit, rulebook: Rulebook) -> Iterator[tuple[int, float]]:
    tested = [
        price
        for test, value, threshold in exhibit.tests[["test", "value", "threshold"]].to_numpy()
        if _whose(test) == (_PRICE, _PRICE)
        for price in (value, *_behind(threshold, rulebook))
    ]
    if exhibit.kind != WATER:
        stated = [exhibit.figures[name] for name in ("price", "competitive_price", "published_price")]
        hours = range(exhibit.time, exhibit.end, HOUR)
        yield from ((time, price) for time in hours for price in [*stated, *tested] if isinstance(price, float))
    for rows, column in (exhibit.prices, "price"), (exhibit.prices, "competitive_price"), (exhibit.water, "price"):
        yield from zip(rows["time"].astype(int), rows[column], strict=True)


def rivals_prices(sources: Sources, exhibits: list[Exhibit]) -> dict[str, list[tuple[int, float]]]:
    """By finding: each hour and clearing price that equals a rival's offer, or what replaced one in a shadow run."""
    found: dict[str, list[tuple[int, float]]] = {}
    for day in {exhibit.day for exhibit in exhibits}:
        market = sources.observed(day, day).market
        replaced = sources.case.result(sources.run, "competitive_offers", market.clock.start, market.clock.end)
        for exhibit in (each for each in exhibits if each.day == day):
            offered = {}
            for time in range(exhibit.time, exhibit.end, HOUR):
                stages = [laminations(stage, time) for stage in (market, market.at(PRE_DISPATCH))]
                rows = pd.concat([*stages, replaced[replaced["time"] == time]])
                offered[time] = rows.loc[rows["participant"] != exhibit.participant, "price"].to_numpy()
            prices = sorted({(time, round(price, 6)) for time, price in _clearing_prices(exhibit, sources.rulebook)})
            if equal := [(time, price) for time, price in prices if (abs(offered[time] - price) <= _HALF_A_CENT).any()]:
                found[exhibit.key] = equal
    return found


def disclosed(exhibit: Exhibit, base: str, names: Names, veiled: bool) -> Exhibit:
    def shown(figure: Any, whose: int) -> Figure:
        if np.isnan(figure) or whose in (_PUBLIC, _OWN) or (whose != _RIVALS and not veiled):
            return float(figure)
        return (
            WITHHELD if whose == _RIVALS else _gain_range(figure, exhibit) if whose == _GAIN else Range.around(figure)
        )

    rows = []
    for row in exhibit.tests.to_dict("records"):
        (value, threshold), borrowed = _whose(row["test"]), row["resource"] in exhibit.borrowed
        past_offers = row["test"] == "conduct.physical" and (borrowed or (exhibit.borrowed and not row["resource"]))
        if past_offers:
            value, row["to_mw"] = _RIVALS, np.nan
        fees = (base, row["test"]) in _FEES
        if fees:
            value, threshold = _RIVALS if borrowed else _OWN, _PUBLIC
        if past_offers or (borrowed and threshold == _OWN):
            threshold = _RIVALS
        harmless = fees or ((base, row["test"]) in _TOLD_IN_FULL and "$" not in row["reason"])
        in_full = harmless and _RIVALS not in (value, threshold)
        verdict = row["reason"].partition(". ")[0]
        reason = row["reason"] if in_full else _masked(verdict.rstrip(".") + ".", names)
        rows.append(
            row
            | {"value": shown(row["value"], value), "threshold": shown(row["threshold"], threshold), "reason": reason}
        )

    def kept(frame: pd.DataFrame, column: str) -> pd.DataFrame:
        return frame[~frame[column].isin(exhibit.borrowed)]

    water = kept(exhibit.water, "plant")
    return replace(
        exhibit,
        caveats=_masked(exhibit.caveats, names),
        figures={
            name: shown(figure, _GAIN if name == "profit_gain" else _PRICE) for name, figure in exhibit.figures.items()
        },
        tests=pd.DataFrame(rows, columns=exhibit.tests.columns),
        bands=kept(exhibit.bands, "resource"),
        gains=exhibit.gains.head(0) if veiled else exhibit.gains,
        prices=exhibit.prices.head(0) if veiled else exhibit.prices,
        water=water.assign(price=np.nan) if veiled else water,
        ratios=kept(exhibit.ratios, "plant"),
        veiled=veiled,
    )


def _gain_range(gain: float, exhibit: Exhibit) -> Range:
    """So wide that dividing it by the portfolio's MW tells no more than the range of the price does."""
    mw = max(exhibit.gains[["mw", "competitive_mw"]].sum().max() / exhibit.hours + abs(exhibit.sold_mw), 1)
    size = 10 ** np.floor(np.log10(mw * 10))
    return Range.around(gain, next(size * step for step in (1, 2, 5, 10) if size * step >= mw * 10))


def _masked(text: str, names: Names) -> str:
    """A rulebook's sentences, without any that names a rival, and with no figure but those known to be harmless."""
    own: list[str] = []

    def stand_in(name: str) -> str:
        own.append(name)
        return chr(_FIRST_STAND_IN + len(own) - 1)

    # Known figures are set aside first, since a resource may be named with a number.
    pieces = re.split(f"({_KNOWN_FIGURES})", text)
    pieces[::2] = (names.replaced(piece, _RIVAL, stand_in) for piece in pieces[::2])
    sentences = re.split(r"(?<=\.) ", "".join(pieces))
    kept = [each for each in sentences if _RIVAL not in each and not each.startswith(_NOT_IN_A_PACK)]
    masked = _FIGURE.sub(lambda hit: hit[1] or f"[{WITHHELD}]", " ".join(kept)).replace(f" ([{WITHHELD}])", "")
    return masked.translate(dict(enumerate(own, _FIRST_STAND_IN)))

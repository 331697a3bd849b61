"""What of its own exhibits a participant may see. Each figure is shown or withheld by whose it is declared to be."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.parameters import CLEARED, HISTORY, PRICE, RIVALS
from engine.results.reasons import format_reason, from_json, places
from storage.exports.evidence.exhibits import Exhibit, Sources
from storage.exports.figures import WITHHELD, Range, ends
from storage.exports.redaction import Names
from storage.text.labels import words

_MARK = f"[{WITHHELD}]"


def disclosed(exhibit: Exhibit, sources: Sources, rivals: Names) -> Exhibit:
    """Reasons and caveats are worded again from their codes, so that no stored sentence reaches a pack."""
    hidden, currency = exhibit.with_rivals_past, sources.inputs.settings.money

    def is_withheld(whose: str, resource: str) -> bool:
        return whose == RIVALS or (whose == HISTORY and (resource in hidden if resource else bool(hidden)))

    def shown(sentence: str, figures: dict[str, Any], resource: str, settled: dict[str, Any]) -> dict[str, Any]:
        """The figures for a sentence's places. Those that are `settled` are shown in a column too."""
        found = {}
        for name, whose, style in places(sentence):
            figure = figures.get(name, WITHHELD)
            if name in settled:
                figure = settled[name]
            elif is_withheld(whose, resource) or (isinstance(figure, str) and rivals.found(figure)):
                figure = WITHHELD
            elif exhibit.shown_price and whose in (PRICE, CLEARED):
                figure = exhibit.shown_price(figure) if whose == PRICE else WITHHELD
            if isinstance(figure, Range):
                figure = " to ".join(currency.amount(end, 0) for end in ends(figure)) if style == "$" else str(figure)
            found[name] = _MARK if figure == WITHHELD else figure
        return found

    def test(row: dict[Any, Any]) -> dict[Any, Any]:
        shows, resource = exhibit.specs[row["test"]].shows, row["resource"]
        columns = {
            name: WITHHELD if is_withheld(whose, resource) and pd.notna(row[name]) else row[name]
            for name, whose in shows
        }
        wording = sources.wordings.get((row["test"], row["code"]), {"reason": words(row["outcome"]), "detail": ""})
        figures = shown(wording["detail"], row["figures"], resource, columns)
        detail = "" if _MARK in figures.values() else format_reason(wording["detail"], figures, currency)
        # Where the value rests on the past, so may the top of its range, such as the largest past offer.
        top = np.nan if shows.value == HISTORY and is_withheld(HISTORY, resource) else row["to_mw"]
        reason = f"{wording['reason']}. {detail}".strip()
        return row | columns | {"to_mw": top, "reason": reason, "figures": figures, "detailed": bool(detail)}

    caveats = [
        format_reason(wording["detail"], shown(wording["detail"], figures, "", {}), currency).replace(f" ({_MARK})", "")
        for figures in from_json(exhibit.caveat_figures)
        if (wording := sources.wordings.get(("", figures["code"]))) and not wording["internal"]
    ]
    return replace(
        exhibit,
        zone=_MARK if rivals.found(exhibit.zone) else exhibit.zone,
        caveats=" ".join(caveats),
        caveat_figures="",
        tests=pd.DataFrame(map(test, exhibit.tests.to_dict("records")), columns=exhibit.tests.columns),
        bands=exhibit.bands[~exhibit.bands["resource"].isin(hidden)],
        water=exhibit.water[~exhibit.water["plant"].isin(hidden)],
        ratios=exhibit.ratios[~exhibit.ratios["plant"].isin(hidden)],
    )

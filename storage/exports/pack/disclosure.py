"""What of its own exhibits a participant may see: figures and sentences that rest on rivals' data are withheld."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from storage.exports.evidence.exhibits import Exhibit
from storage.exports.figures import WITHHELD, Figure
from storage.exports.redaction import Names

_PUBLIC, _OWN, _CLEARED, _RIVALS = range(4)
"""Whose a figure is. A public one is a parameter of the rulebook. One that comes of clearing is left to `ranges`."""
_WHOSE = {
    "area": (_RIVALS, _PUBLIC),
    "conduct": (_OWN, _OWN),
    "impact": (_CLEARED, _CLEARED),
    "profit": (_CLEARED, _PUBLIC),
}
"""By the first part of a test's name, what its value and its threshold are."""
_EXCEPTIONS = {"pivotal": (_OWN, _RIVALS), "pivotal.tps": (_RIVALS, _PUBLIC)}
_TOLD_IN_FULL = (("ontario-msp-2006", "conduct.physical"), ("ontario-msp-2006", "conduct.water"))
"""The tests whose reasons are known to give only the participant's own figures."""
_FEES = tuple(("iso-ne", f"conduct.{kind}") for kind in ("cm", "cacm", "rcm", "su_nl"))
"""These are ratios of a unit's offer to its levels, and only their reasons give the sums behind them."""

_NOT_IN_A_PACK = "The cost to load"
_KNOWN_FIGURES = r"rests? on \d+ of the \d+ days|times its \d+ hours|section \d+(?:\.\d+)*"
_FIGURE = re.compile(rf"({_KNOWN_FIGURES})|-?\$?\d(?:[\d,.]*\d)?(?: MWh?\b|%)?")
_RIVAL, _FIRST_STAND_IN = "\ue000", 0xE001
"""Private-use characters, which stand in for names while figures are sought."""


def _whose(test: str) -> tuple[int, int]:
    """Both figures of a test that is not known here are withheld."""
    return _EXCEPTIONS.get(test) or _WHOSE.get(test.partition(".")[0], (_RIVALS, _RIVALS))


def disclosed(exhibit: Exhibit, base: str, names: Names) -> Exhibit:
    def shown(figure: Figure, whose: int) -> Figure:
        return WITHHELD if whose == _RIVALS and not (isinstance(figure, float) and np.isnan(figure)) else figure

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

    return replace(
        exhibit,
        caveats=_masked(exhibit.caveats, names),
        tests=pd.DataFrame(rows, columns=exhibit.tests.columns),
        bands=kept(exhibit.bands, "resource"),
        water=kept(exhibit.water, "plant"),
        ratios=kept(exhibit.ratios, "plant"),
    )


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

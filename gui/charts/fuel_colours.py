"""One colour for each fuel, whatever an operator calls it."""

import re
from collections.abc import Iterable

from engine.market.fuels import FOSSIL, UNKNOWN, fuel_class
from gui import theme
from gui.charts.chart import pale

_BURNT = {
    "lignite": r"lignit|brown|braun|peat|^lig$|^b02$",
    "gas": r"gas(?!o)|gaz",
    "coal": r"coal|carb[oó]n|charbon|kohle|hulla|anthracite|bitumin|coke|^(col|bit|sub|ant|b05)$",
    "oil": r"oil|[oó]leo|fioul|petrol|crud|diesel|distillate|[kq]u?erosen|jet|naphtha|\b(acpm|[hldr]fo|ker|b06)\b",
}
_OTHERS = {"biomass": r"bio|bagas|bagaz|wood|landfill|sew[ae]|waste", "trade": r"import|export|trade|intertie"}


def fuel_role(fuel: str) -> str:
    """
    >>> [fuel_role(name) for name in ("Black Coal", "CARBON", "Coal Seam Gas", "ACPM", "Agua", "Landfill gas", "")]
    ['coal', 'coal', 'gas', 'oil', 'hydro', 'biomass', 'faint']
    """
    kind = fuel_class(fuel)
    if kind not in (FOSSIL, UNKNOWN):
        return kind
    patterns, otherwise = (_BURNT, "gas") if kind == FOSSIL else (_OTHERS, "faint")
    return next((role for role, pattern in patterns.items() if re.search(pattern, fuel.lower())), otherwise)


def fuel_colours(fuels: Iterable[str]) -> dict[str, str]:
    """In the order in which they are stacked, base load first. Fuels of one kind get shades of its colour."""
    roles, colours = {fuel: fuel_role(fuel) for fuel in sorted(set(fuels))}, {}
    for role in (*theme.FUELS, "faint"):
        same = [fuel for fuel in roles if roles[fuel] == role]
        colours |= {fuel: pale(role, 1 - 0.7 * place / len(same)) for place, fuel in enumerate(same)}
    return colours

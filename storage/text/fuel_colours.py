"""One colour for each fuel, whatever an operator calls it, in the window and in reports alike."""

import re
from collections.abc import Iterable

from engine.market.fuels import FOSSIL, UNKNOWN, fuel_class

FUELS = {
    "nuclear": ("#7d62b5", "#a48ddb"),
    "lignite": ("#8a5a34", "#b07d54"),
    "coal": ("#4d4a48", "#948e89"),
    "biomass": ("#8f9331", "#aeb24e"),
    "hydro": ("#3f8fcb", "#4f9bd6"),
    "gas": ("#e8955c", "#e39a68"),
    "oil": ("#a32c55", "#d0608a"),
    "wind": ("#4bb39a", "#55bfa5"),
    "solar": ("#efcf45", "#e8cf5c"),
    "storage": ("#2f3a8f", "#c3c9ff"),
    "trade": ("#a5d5ee", "#a5d5ee"),
}
"""For the light scheme and the dark, in the order in which they are stacked: base load first."""
_BURNT = {
    "lignite": r"lignit|brown|braun|peat|^lig$|^b02$",
    "gas": r"gas(?!o)|gaz|methane",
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


def fuel_shades(fuels: Iterable[str]) -> dict[str, tuple[str, float]]:
    """In the order of the stack, each fuel's role and how strong it is. Fuels of one kind get shades of its colour."""
    roles, shades = {fuel: fuel_role(fuel) for fuel in sorted(set(fuels))}, dict[str, tuple[str, float]]()
    for role in (*FUELS, "faint"):
        same = [fuel for fuel in roles if roles[fuel] == role]
        shades |= {fuel: (role, 1 - 0.7 * place / len(same)) for place, fuel in enumerate(same)}
    return shades

"""The shipped table of proxy costs, and which of its technologies a unit's fuel and plant type name."""

import tomllib
from functools import cache
from importlib.resources import files

import pandas as pd

from engine.market.fuels import FOSSIL, NUCLEAR, SOLAR, WIND, fuel_class, words_of

CURRENCY = "USD"
"""Of the shipped variable costs."""

_FAMILIES = {
    "gas": """gas, gaz, erdgas, naturalgas, natgas, ng, lng, gnl, methane, ccgt, ocgt, ngcc, scgt, ngconv, b04""",
    "lignite": "lignite, lignito, braunkohle, lig, b02",
    "coal": "coal, carbon, charbon, kohle, steinkohle, hulla, anthracite, bituminous, subbituminous, bit, sub, b05",
    "oil": """oil, fueloil, fueloleo, fioul, petroleum, petroleo, crude, crudo, diesel, gasoil, gasoleo, distillate,
        kerosene, queroseno, jet, naphtha, hfo, lfo, acpm, combustoleo, dfo, rfo, jf, ker, b06""",
}
_PHRASES = {
    " brown coal ": " lignite ",
    " coal seam ": " ",
    " coal mine ": " ",
    " gas oil ": " oil ",
    " gas turbine ": " ",
}
_GAS_PLANTS = {
    "gas combined cycle": "ccgt, ngcc, cc, combined cycle, ciclo combinado",
    "gas turbine": "ocgt, scgt, gt, ct, open cycle, simple cycle, gas turbine, combustion turbine, ciclo simple",
    "gas steam": "ngconv, steam, st, vapor",
}


@cache
def shipped() -> pd.DataFrame:
    """By technology, the columns that it gives to the `proxy_costs` table."""
    given = tomllib.loads(files(__package__).joinpath("technologies.toml").read_text(encoding="utf-8"))
    rows = {
        name: (*each["heat_rate"], *each["om"], each["source"].format(**given["sources"]))
        for name, each in given["technologies"].items()
    }
    return pd.DataFrame.from_dict(
        rows, "index", columns=["heat_rate_low", "heat_rate_high", "om_low", "om_high", "source"]
    )


def _named(text: str, names: dict[str, str]) -> list[str]:
    return [name for name, words in names.items() if any(f" {word.strip()} " in text for word in words.split(","))]


def family(fuel: str) -> str:
    """The shipped technology that a fuel alone points to, or "".

    >>> [family(name) for name in ("Brown coal", "Coal seam methane", "Gas / diesel", "Wind", "Biomass", "Thermal")]
    ['lignite', 'gas', 'several fuels', 'wind', '', '']
    """
    if (kind := fuel_class(fuel)) != FOSSIL:
        return kind if kind in (NUCLEAR, WIND, SOLAR) else ""
    text = words_of(fuel)
    for phrase, meaning in _PHRASES.items():
        text = text.replace(phrase, meaning)
    named = _named(text, _FAMILIES)
    return "several fuels" if len(named) > 1 or " dual fuel " in text else "".join(named)


def technology_of(fuel: str, plant_type: str = "") -> str:
    """Only gas plants differ enough by type for it to count.

    >>> technology_of("gas", "Combined Cycle Gas Turbine (CCGT)"), technology_of("OCGT"), technology_of("gas", "Cogen")
    ('gas combined cycle', 'gas turbine', 'gas')
    """
    if (kind := family(fuel)) != "gas":
        return kind
    return next(iter(_named(words_of(f"{fuel} {plant_type}"), _GAS_PLANTS)), kind)

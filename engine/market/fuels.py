"""What a fuel's name stands for: a class of plant, and a series of prices."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

FOSSIL, NUCLEAR, HYDRO, WIND, SOLAR, STORAGE, UNKNOWN = CLASSES = (
    "fossil",
    "nuclear",
    "hydro",
    "wind",
    "solar",
    "storage",
    "unknown",
)

_WORDS = {
    FOSSIL: """fossil gas gaz erdgas naturalgas natgas ng lng lpg gnl glp propane butane ethane methane coal carbon
        charbon kohle steinkohle braunkohle lignite lignito hulla anthracite bituminous subbituminous coke petcoke peat
        oil fueloil fueloleo fioul petroleum petroleo crude crudo diesel gasoil gasoleo distillate kerosene
        queroseno jet naphtha hfo lfo acpm combustoleo hydrocarbon hydrocarbons ccgt ocgt ngcc scgt ngconv""",
    NUCLEAR: "nuclear nucleaire kernenergie nuke uranium uranio reactor candu pwr bwr",
    HYDRO: """hydro hydroelectric hydroelectricity hydropower hydraulic hydraulique wasserkraft hidro hidraulica
        hidraulico hidroelectrica hidroelectrico ror pondage reservoir embalse bombeo npshyd psh phes""",
    WIND: "wind windfarm windpower viento eolica eolico eolien eolienne",
    SOLAR: "solar solaire pv rtpv csp photovoltaic photovoltaics fotovoltaica fotovoltaico",
    STORAGE: "storage battery batteries bess ess flywheel caes bateria baterias batterie almacenamiento",
    # These spoil the words beside them: landfill gas is not fossil, and non-hydro is not hydro.
    UNKNOWN: """non biomass biomasa biogas biofuel biodiesel bioenergy bio bagasse bagazo wood landfill sewage sewerage
        digester geothermal hydrogen tidal wave""",
}
_CLASS_OF_WORD = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_PHRASES = {
    r"run of (the )?river|pump(ed)? (hydro )?(energy )?storage|filo de agua": "hydro",
    r"waste water|renewable (natural )?gas": "biogas",
    r"(heavy|light|boiling|pressuri[sz]ed) water": "nuclear",
    r"dual fuel|combined cycle|ciclo combinado": "fossil",
    r"(low|zero) carbon|carbon (free|neutral)": "non",
}
_ALONE = {
    FOSSIL: "thermal termica termico col bit sub lig ant rc wc sgc dfo rfo jf ker pc pg sgp wo bfg og "
    "b02 b03 b04 b05 b06 b07 b08",
    NUCLEAR: "nuc b14",
    HYDRO: "wat hyd ps b10 b11 b12",
    WIND: "wnd wnb b18 b19",
    SOLAR: "sun sol snb b16",
    STORAGE: "grid mwh bat oes ues b25",
}
"""The EIA's and ENTSO-E's codes, and words that mean a fuel only as the whole name. AEMO's batteries run on "Grid"."""
_CLASS_OF_NAME = {name: kind for kind, names in _ALONE.items() for name in names.split()}
_WATER = {"water", "agua"}

_SYNONYMS = (
    "gas, natural gas, naturalgas, nat gas, natgas, ng, fossil gas, gas natural, gaz, gaz naturel",
    "coal, carbon, charbon",
    "hard coal, black coal, fossil hard coal, hulla",
    "lignite, brown coal, fossil brown coal lignite, lig, lignito",
    "oil, fuel oil, fossil oil",
    "diesel, distillate, distillate fuel oil, dfo, acpm",
    "heavy fuel oil, residual fuel oil, hfo, rfo, combustoleo",
    "kerosene, ker, queroseno",
    "uranium, nuclear, nuc, uranio",
)
"""Names for one thing that is bought. Coal is not lignite, nor diesel oil, nor a mixture any of its parts."""
_USUAL_NAME = {name: names.split(", ")[0] for names in _SYNONYMS for name in names.split(", ")}


def _plain(name: str) -> str:
    """Small letters and digits, with no accents, and one space for whatever else stands between them."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", name.lower()) if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", letters))


@lru_cache(maxsize=1024)
def fuel_class(name: str) -> str:
    """By whole words. A name that says nothing, or mixes a fuel that is tested with another class, is unknown.

    >>> [fuel_class(name) for name in ("Wind + battery", "Waste Coal Mine Gas", "Gas + battery", "Biomass")]
    ['wind', 'fossil', 'unknown', 'unknown']
    """
    plain = _plain(name)
    if plain in _CLASS_OF_NAME:
        return _CLASS_OF_NAME[plain]
    for phrase, meaning in _PHRASES.items():
        plain = re.sub(rf"\b({phrase})\b", meaning, plain)
    words = set(re.findall(r"[^\W\d]+", plain))
    named = {_CLASS_OF_WORD[word] for word in words if word in _CLASS_OF_WORD}
    if words & _WATER and named <= {STORAGE}:
        return HYDRO
    if len(named) > 1 and named & {FOSSIL, NUCLEAR, UNKNOWN}:
        return UNKNOWN
    # A hybrid of the rest goes by the earliest in `CLASSES`, so by what generates before what stores.
    return min(named, key=CLASSES.index, default=UNKNOWN)


def words_of(name: str) -> str:
    """With a space at each end, so that a whole word or phrase can be looked for.

    >>> " carbon " in words_of("Carbón/Gas")
    True
    """
    return f" {_plain(name)} "


def quoted_as(fuel: str, quoted: Collection[str]) -> str:
    """Which of the fuels that have prices is this one: itself, or else its only synonym among them, or else "".

    >>> quoted_as("natural gas", ["gas", "oil"]), quoted_as("natural gas", ["gas", "ng"]), quoted_as("diesel", ["oil"])
    ('gas', '', '')
    """
    if fuel in quoted:
        return fuel
    same = [name for name in quoted if _usual(name) == _usual(fuel)]
    return same[0] if len(same) == 1 else ""


@lru_cache(maxsize=1024)
def _usual(name: str) -> str:
    return _USUAL_NAME.get(_plain(name), _plain(name))

"""Whether a plant's ratio is unusually low: the conduct test for water (Ontario framework, section 3.3.2)."""

from typing import Any

import numpy as np

from engine.arrays import Bools, Ints
from engine.parameters import Rulebook
from engine.references.waer import Horizons, WaerLimits
from engine.results.reasons import Caveat, Exempt, NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import ResultRecorder
from engine.screens.findings import Remark
from engine.screens.ontario.exemptions import Exemptions
from engine.screens.water.impact import plant_horizons
from engine.tolerance import exceeds

TEST = "conduct.water"

_REAL = (
    "In real time it is {value:.2f}%, against {threshold:.2f}%: the lower of {bottom@history:.2f}% (the bottom of "
    "{days@history} past ratios) and {share@public:g} × their average of {average@history:.2f}%."
)
_BOTH = _REAL + " In pre-dispatch it is {ahead@history:.2f}%, against {ahead_threshold@history:.2f}%."
_ALONE = _REAL + " This rests on real time alone."
_NO_RATIO = Untestable("no_ratio", "No energy, or no ideal revenue above zero, so no ratio")
_THIN = Untestable("few_ratios", "Too few past ratios", "There are {days@history}.")
_NO_PRE_DISPATCH = Untestable(
    "no_pre_dispatch",
    "No pre-dispatch ratio, or too few past ones",
    "Import pre-dispatch prices and schedules, or set elg.require_pre_dispatch to false. " + _REAL,
)
_LOW, _NOT_LOW = "The ratio is unusually low", "The ratio is not unusually low"
_LOW_IN_REAL_TIME_ONLY = NotTriggered(
    "low_in_real_time", "The ratio is low in real time, but not in pre-dispatch", _BOTH
)
_OTHER_FACTORS = Caveat("other_factors", "Other factors to weigh for {plant@own}: {factors@public}.")
_REAL_TIME_ALONE = Caveat("real_time_alone", "The conduct test for {plant@own} rests on real time alone.")
_SLACK = Caveat("slack", "Within its limits {plant@own} falls {slack:$} short of its usual ratio.")


def _exempt(horizons: Horizons, plant: Ints, rules: Rulebook) -> list[tuple[Bools, Verdict]]:
    """A plant that is exempt on any day of a horizon is exempt for the whole."""
    return [
        (plants.wholly(units)[plant], verdict)
        for plants in horizons.plants
        for units, verdict in Exemptions(plants.market, rules).from_all
    ]


def in_part(horizons: Horizons, rules: Rulebook, report: ResultRecorder) -> None:
    """Report the days of a week or a month that the run does not cover whole."""
    (subjects, _, plant), name = plant_horizons(horizons), horizons.horizon.name
    remedy = "To test it, run from {first@public} to {last@public}."
    verdict = Untestable("in_part", f"The period screened covers only part of the {name}", remedy)
    first, last = map(str, horizons.horizon.around(horizons.clock.first))
    report.test(TEST, subjects, [*_exempt(horizons, plant, rules), (True, verdict)], first=first, last=last)


def test(real: WaerLimits, ahead: WaerLimits, rules: Rulebook, report: ResultRecorder) -> Bools:
    """By horizon and plant: the ratio is unusually low in both stages."""
    allocation, horizons, screen = real.allocation, real.allocation.horizons, rules.number("screen.price")
    subjects, place, plant = plant_horizons(horizons)
    at, name = (place, plant), horizons.horizon.name
    highest, alone, low = allocation.highest_price[at], ~ahead.tested[at], real.low[at]
    low_price = Exempt(
        "low_price",
        f"No price of the {name} is above the materiality screen",
        "The highest is {highest:$}, against {screen:$}.",
    )
    sold = Untestable("changed_hands", f"The plant changed hands during the {name}")
    triggered = np.zeros(real.waer.shape, dtype=bool)
    triggered[at] = report.test(
        TEST,
        subjects,
        [
            *_exempt(horizons, plant, rules),
            *[(horizons.changes_hands[plant], sold)] * horizons.horizon.extended,
            (np.isnan(highest), Untestable("no_price", f"An hour of the {name} has no price")),
            (~exceeds(highest, screen), low_price),
            (np.isnan(allocation.energy[at]), Untestable("no_schedule", f"An hour of the {name} has no schedule")),
            (np.isnan(real.waer[at]), _NO_RATIO),
            (np.isnan(real.threshold[at]), _THIN),
            (alone & rules.flag("elg.require_pre_dispatch"), _NO_PRE_DISPATCH),
            (alone & low, Triggered("low_alone", _LOW, _ALONE)),
            (alone, NotTriggered("not_low_alone", _NOT_LOW, _ALONE)),
            (~low, NotTriggered("not_low", _NOT_LOW, _BOTH)),
            (~ahead.low[at], _LOW_IN_REAL_TIME_ONLY),
            (True, Triggered("low", _LOW, _BOTH)),
        ],
        keep=low,
        value=real.waer[at],
        threshold=real.threshold[at],
        bottom=real.bottom[at],
        average=real.average[at],
        days=real.past_ratios[at],
        share=rules.number("elg.materiality"),
        ahead=ahead.waer[at],
        ahead_threshold=ahead.threshold[at],
        highest=highest,
        screen=screen,
    )
    return triggered


def caveats(
    real: WaerLimits, ahead: WaerLimits, at: tuple[int, int], wanted: int, factors: list[str], slack: float
) -> list[Remark]:
    """What a finding must say of one of its plants. `wanted` is the number of past ratios that the rule asks for."""
    horizons, past = real.allocation.horizons, int(real.past_ratios[at])
    few = "The limits for {plant@own} rest on {days@public} of the {wanted@public} "
    few += f"{horizons.horizon.name}s that the rule asks for."
    remarks: list[tuple[bool, Caveat, dict[str, Any]]] = [
        (bool(factors), _OTHER_FACTORS, {"factors": "; ".join(factors)}),
        (not ahead.tested[at], _REAL_TIME_ALONE, {}),
        (past < wanted, Caveat("few_ratios", few), {"days": past, "wanted": wanted}),
        (slack > 0, _SLACK, {"slack": float(slack)}),
    ]
    return [(caveat, {"plant": horizons.names[at[1]]} | figures) for applies, caveat, figures in remarks if applies]

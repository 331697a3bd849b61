"""The unit commitment cases of the IEEE PES Power Grid Library: hourly, in JSON, with no network."""

import json
import math
import re
from contextlib import suppress
from datetime import date
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from engine.errors import Refusal
from engine.formatting import listed
from storage.readers.containers.files import Document
from storage.readers.test_systems.study import Study, laminations

_Amount = Annotated[float, Field(ge=0)]
_Name = Annotated[str, Field(pattern=r"^\S(.*\S)?$")]
_CAP = "10000"
_MAX_ERRORS = 10


class _Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Start(_Record):
    lag: _Amount
    cost: float


class _Point(_Record):
    mw: _Amount
    cost: float


class _Thermal(_Record):
    must_run: bool
    power_output_minimum: _Amount
    power_output_maximum: _Amount
    ramp_up_limit: _Amount
    ramp_down_limit: _Amount
    ramp_startup_limit: _Amount
    ramp_shutdown_limit: _Amount
    time_up_minimum: _Amount
    time_down_minimum: _Amount
    power_output_t0: _Amount
    unit_on_t0: bool
    time_up_t0: _Amount
    time_down_t0: _Amount
    startup: Annotated[list[_Start], Field(min_length=1, max_length=3)]
    piecewise_production: Annotated[list[_Point], Field(min_length=1)]

    @property
    def steps(self) -> list[tuple[float, float]] | None:
        points = [(point.mw, point.cost) for point in self.piecewise_production]
        return laminations(points) if len(points) > 1 else [(0.0, points[0][0])]

    @model_validator(mode="after")
    def _has_an_offer(self) -> Self:
        mw = [point.mw for point in self.piecewise_production]
        ends = abs(mw[0] - self.power_output_minimum) + abs(mw[-1] - self.power_output_maximum)
        if mw != sorted(set(mw)) or ends > 1e-3:
            raise ValueError("piecewise_production must rise from power_output_minimum to power_output_maximum")
        if self.steps is None:
            raise ValueError("piecewise_production must be convex")
        return self


class _Renewable(_Record):
    power_output_minimum: list[_Amount]
    power_output_maximum: list[_Amount]


class _Case(_Record):
    time_periods: Annotated[int, Field(ge=1)]
    demand: list[float]
    reserves: list[_Amount]
    thermal_generators: dict[_Name, _Thermal]
    renewable_generators: dict[_Name, _Renewable] = {}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, unit in self.renewable_generators.items():
            series |= {f"{field} of {name}": values for field, values in unit}
            if name in self.thermal_generators:
                raise ValueError(f"{name} must not be both a thermal and a renewable generator")
            if any(
                least > most for least, most in zip(unit.power_output_minimum, unit.power_output_maximum, strict=False)
            ):
                raise ValueError(f"power_output_minimum of {name} must not be above its maximum")
        if wrong := [name for name, values in series.items() if len(values) != self.time_periods]:
            raise ValueError(f"{listed(wrong)} must have one value for each of the {self.time_periods} time_periods")
        return self


def recognise(document: Document, text: str) -> Study | None:
    if not (re.match(r"\s*\{", text) and '"thermal_generators"' in text):
        return None
    case, study = _parsed(document.place, text), Study(document.place, "PGLib-UC case")
    if named := re.search(r"\d{4}-\d\d-\d\d", document.name):
        with suppress(ValueError):
            study.day = date.fromisoformat(named[0])
    study.implied_settings = {"name": document.stem, "timezone": "UTC", "price_cap": _CAP, "commit": "true"}
    study.notes.append(
        f"its {case.time_periods} periods are the hours from the start of {study.day}. Each generator is its own "
        "participant, and thermal units offer spinning reserve at no cost. A dispatch will commit units by default."
    )
    for hour, (demand, reserve) in enumerate(zip(case.demand, case.reserves, strict=True)):
        study.add("demand", 1, time=hour, mw=demand)
        if reserve:
            study.add("reserve_requirements", 1, time=hour, product="or10s", mw=reserve)
    for name, thermal in case.thermal_generators.items():
        _add_thermal(study, name, thermal)
    for name, unit in case.renewable_generators.items():
        capacity = max(unit.power_output_maximum)
        study.add("resources", 1, resource=name, participant=name, capacity_mw=capacity)
        study.add("offers", 1, resource=name, price=0.0, mw=capacity)
        for hour, (least, most) in enumerate(zip(unit.power_output_minimum, unit.power_output_maximum, strict=True)):
            study.add("availability", 1, resource=name, time=hour, available_mw=most, must_run_mw=least or math.nan)
    return study


def _parsed(place: str, text: str) -> _Case:
    try:
        return _Case.model_validate(json.loads(text))
    except ValidationError as error:
        errors = [
            f"{', '.join([place, *map(str, error['loc'])])}: {error['msg'].removeprefix('Value error, ')}. Correct it."
            for error in error.errors()[:_MAX_ERRORS]
        ]
        raise Refusal("\n".join(errors)) from None
    except (ValueError, RecursionError) as error:
        raise Refusal(f"{place} is not valid JSON ({error}). Get a whole copy.") from None


def _add_thermal(study: Study, name: str, unit: _Thermal) -> None:
    least, most, steps = unit.power_output_minimum, unit.power_output_maximum, unit.steps or []
    starts = sorted(unit.startup, key=lambda start: start.lag)
    hot, intermediate, cold = starts[0], starts[min(1, len(starts) - 1)], starts[-1]
    study.add(
        "resources",
        1,
        resource=name,
        participant=name,
        capacity_mw=most,
        min_mw=least,
        must_run="true" if unit.must_run else "",
        min_run_hours=unit.time_up_minimum,
        min_down_hours=unit.time_down_minimum,
        ramp_up_mw_per_minute=unit.ramp_up_limit / 60,
        ramp_down_mw_per_minute=unit.ramp_down_limit / 60,
        # The library's ramps hold through a start and a stop too, counted from the minimum.
        startup_mw=min(unit.ramp_startup_limit, least + unit.ramp_up_limit),
        shutdown_mw=min(unit.ramp_shutdown_limit, least + unit.ramp_down_limit),
        intermediate_after_hours=intermediate.lag,
        cold_after_hours=cold.lag,
    )
    for price, mw in steps:
        study.add("offers", 1, resource=name, price=price, mw=mw)
    study.add("offers", 1, resource=name, product="or10s", price=0.0, mw=most - least)
    costs = {"startup_hot": hot.cost, "startup_intermediate": intermediate.cost, "startup_cold": cold.cost}
    no_load = unit.piecewise_production[0].cost - steps[0][0] * least
    study.add("commitment_offers", 1, resource=name, no_load=no_load, **costs)
    hours = unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0
    online = "true" if unit.unit_on_t0 else "false"
    study.add("initial_states", 1, resource=name, time=0, online=online, hours_in_state=hours, mw=unit.power_output_t0)

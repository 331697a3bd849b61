"""Names as ENTSO-E, the EIA, AEMO, the IESO, Alberta's operator and Colombia's XM write them."""

from datetime import date

import pytest

from engine.market.fuels import CLASSES, fuel_class, quoted_as
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.source import MemorySource
from engine.market.tables import TABLES

NAMES = {
    "fossil": """Fossil Brown coal/Lignite; Fossil Coal-derived gas; Fossil Gas; Fossil Hard coal; Fossil Oil shale;
        Fossil Peat; B04; NG; BIT; SUB; DFO; Petroleum Coke; Natural Gas / Fuel Oil; Waste Coal Mine Gas; Coal Seam
        Methane; Ethane; Kerosene; Dual Fuel; gas_ccgt; ACPM; CARBÓN; COMBUSTOLEO; JET-A1; MEZCLA GAS - JET-A1;
        Térmica; Bridgewater gas; water-cooled coal; Hydrocarbon; Windsor oil""",
    "nuclear": "NUCLEAR; Uranium; NUC; Pressurized Water Reactor; heavy water; Nucléaire",
    "hydro": """Water; WAT; AGUA; Hidráulica; Hydro Water Reservoir; Hydro Run-of-river and poundage; run-of-river;
        Run of River; Hydro Pumped Storage; pumped storage; Pump Storage; Conventional Hydroelectric; Hydro - Gravity;
        Filo de agua; water storage""",
    "wind": "Wind Onshore; Wind Offshore; Wind - Onshore; WND; VIENTO; Eólica; Wind + battery; Wind, Solar; wind2; B19",
    "solar": "Solar PV; Solar ; SUN; RAD SOLAR; Photovoltaic Tracking Flat panel; Solar Thermal; PV+BESS; solar_farm",
    "storage": "BESS; Battery storage; Battery and Inverter; Energy storage; MWH; Grid; Flywheel; Baterías",
    "unknown": """; -; OTHER; Other renewable; BIOFUEL; Biomass; Waste; Geothermal; Marine; BAGAZO; BIOGAS; Hydrogen;
        Landfill Methane / Landfill Gas; Sewerage / Waste Water; wastewater; Freshwater; Renewable Natural Gas;
        Bagasse and Diesel; Renewable/ Biomass / Waste and Fossil; Gas + battery; solar/diesel; Non-hydro renewables;
        non-fossil; low carbon; Windsor; sub station; Steam; 风电""",
}


@pytest.mark.parametrize("expected", CLASSES)
def test_usual_names(expected):
    names = [expected, *NAMES[expected].split(";")]
    assert {name: fuel_class(name) for name in names} == dict.fromkeys(names, expected)


@pytest.mark.parametrize(
    ("fuel", "quoted", "taken"),
    [
        ("fossil gas", ["coal", "natural gas"], "natural gas"),
        ("carbón", ["coal", "gas"], "coal"),
        ("henry_hub", ["henry hub"], "henry hub"),
        ("ng", ["gas", "ng"], "ng"),
        ("ng", ["gas", "natural gas"], ""),
        ("brown coal", ["coal"], ""),
        ("landfill gas", ["gas"], ""),
        ("natural gas / diesel", ["gas"], ""),
        ("gas east", ["gas"], ""),
        ("", ["gas"], ""),
    ],
)
def test_a_price_reaches_only_a_plain_and_single_synonym(fuel, quoted, taken):
    assert quoted_as(fuel, quoted) == taken


def test_a_heat_rate_is_priced_under_a_synonym():
    units, day = ["A", "B", "C"], date(2025, 6, 24)
    tables = {
        "resources": {"resource": units, "capacity_mw": 9, "fuel": ["natural gas", "gas", "landfill gas"]},
        "costs": {"resource": units, "b": 10},
        "fuel_prices": {"date": ["2025-06-01"], "fuel": "gas", "price": 3},
    }
    inputs = Inputs(MemorySource({name: TABLES[name].canonical(rows) for name, rows in tables.items()}))
    assert Market.of(inputs, day, day).costs.linear[0] == pytest.approx([30, 30, float("nan")], nan_ok=True)

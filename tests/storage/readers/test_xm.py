"""Workbooks in XM's layouts. The plants, agents and figures are invented."""

import io
import zipfile

import pytest

from tests.storage.readers.imports import Imports
from tests.storage.readers.test_containers import workbook

DAYS = ["2019-02-01", "2019-02-02", "2019-02-03"]
HOURS = list(range(24))


def titled(title, *rows):
    return workbook(Hoja=[[], [title], *rows])


def with_other_times(content):
    """The zip's directory then disagrees with its first member about when that was saved."""
    assert zipfile.ZipFile(io.BytesIO(content)).infolist()[0].header_offset == 0
    return content[:10] + b"\x21\x43" + content[12:]


FILES = {
    "a.xlsx": titled(
        "Precio de oferta",
        ["Fecha", "Recurso", "Código Agente", "Precio de Oferta Ideal $/kWh", "Precio de Oferta Declarado $/kWh"],
        *([day, "EL ROBLE", agent, 100.5, 99] for day, agent in zip(DAYS, ["ALDG", "ALDG", "BIRG"], strict=True)),
        *([day, "TERMOPINO", "CEDG", 400, 399] for day in DAYS),
    ),
    "b.xlsx": titled(
        "Capacidad Efectiva Neta (kW) 2019",
        [
            "Fecha",
            "Recurso",
            "Código Agente",
            "Tipo de Generación",
            "Combustible por defecto",
            "",
            "Capacidad Efectiva Neta kW",
        ],
        [DAYS[0], "EL ROBLE", "ALDG", "HIDRAULICA", "AGUA", "", 300_000],
        [DAYS[1], "TERMOPINO", "CEDG", "TERMICA", "CARBON", "", 150_000],
        [DAYS[2], "TERMOPINO", "CEDG", "TERMICA", "CARBON", "", 160_000],
        [DAYS[0], "MENOR", "CEDG", "HIDRAULICA", "AGUA", "", 900],
    ),
    "c.xlsx": titled("Precio Bolsa Nacional ($/kWh) 2019", ["Fecha", *HOURS], [DAYS[1], *(100.25 + h for h in HOURS)]),
    "d.xlsx": with_other_times(
        titled(
            "Demanda comercial por comercializador",
            ["Fecha", "Codigo Comercializador", "Mercado", *HOURS],
            [DAYS[1], "ALDC", "REGULADO", *[200_000] * 24],
            [DAYS[1], "ALDC", "NO REGULADO", *[""] * 23, 150_500],
        )
    ),
}


@pytest.fixture(scope="module")
def colombia(desk):
    return Imports(desk, FILES)


def test_plants_have_their_capacity_and_agent_by_date(colombia):
    assert colombia.rows("resources", "resource valid_from participant fuel energy_limited capacity_mw") == [
        ("EL ROBLE", "", "ALDG", "hydro", "true", 300),
        ("EL ROBLE", DAYS[2], "BIRG", "hydro", "true", 300),
        ("TERMOPINO", "", "CEDG", "carbon", "false", 150),
        ("TERMOPINO", DAYS[2], "CEDG", "carbon", "false", 160),
    ]
    assert colombia.rows("offers", "price mw", resource="EL ROBLE") == [(100_500, 300)] * 72
    assert colombia.rows("offers", "mw", resource="TERMOPINO") == [(150,)] * 24 + [(160,)] * 24
    assert "1 daily offer came before the plant's first capacity" in colombia.notes


def test_hours_clear_in_pesos_per_mwh(desk):
    case = Imports(desk, FILES)
    assert case.table("prices")["time"][0] == 1_549_083_600  # 05:00 UTC on 2 February
    assert (case.table("prices")["price"][23], case.table("demand")["mw"].tolist()[-2:]) == (123_250, [200, 350.5])
    assert case.rows("market", "value", key="currency") == [("COP",)]
    assert case.cleared("lmp", "location", "price", "23:00") == {"system": 400_000}


@pytest.mark.parametrize("order", [1, -1])
def test_the_workbooks_may_come_one_after_another(desk, colombia, order):
    Imports(desk, *({name: FILES[name]} for name in list(FILES)[::order])).same_as(colombia)


def test_another_hourly_series_is_not_taken_for_the_price(desk):
    other = titled("Costo Marginal de Despacho", ["Fecha", *HOURS], [DAYS[1], *HOURS])
    assert "neither Precio Bolsa Nacional nor Demanda" in desk.refusal(**{"x.xlsx": other})

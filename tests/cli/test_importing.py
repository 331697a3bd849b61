import openpyxl
import pytest

from engine.market.tables import TABLES


def test_the_option_that_a_refusal_names_settles_it(offerlens, tmp_path):
    case, file = tmp_path / "a.olcase", tmp_path / "fuel_prices.csv"
    file.write_text("date,fuel,price\n03/04/2025,gas,3\n")
    said = offerlens("import", case, file, status=1).said
    assert "row 2, column date: '03/04/2025'" in said
    assert "--set dates=day_first" in said
    assert not case.exists()
    assert "dates = day_first" in offerlens("import", case, file, "--set", "dates=day_first").said
    assert offerlens("show", case, "fuel_prices").rows[0]["date"] == "2025-04-03"
    assert "day_first, month_first" in offerlens("import", case, file, "--set", "dates=european", status=1).said


def test_a_workbook_template_is_filled_in_and_imported(offerlens, tmp_path):
    out, case = tmp_path / "blank.xlsx", tmp_path / "a.olcase"
    offerlens("templates", out)
    book = openpyxl.load_workbook(out)
    assert {sheet.title: {cell.value for cell in sheet[1]} for sheet in book} == {
        name: set(table.names) for name, table in TABLES.items()
    }
    book["resources"].append(["007", "Alder", 50])
    book.save(out)
    assert "--force" in offerlens("templates", out, status=1).said
    offerlens("import", case, out)
    assert [(row["resource"], row["capacity_mw"]) for row in offerlens("show", case, "resources").rows] == [
        ("007", "50")
    ]


def test_csv_templates_are_filled_in_and_imported(offerlens, tmp_path):
    out, case = tmp_path / "blank", tmp_path / "a.olcase"
    offerlens("templates", out)
    with (out / "fuel_prices.csv").open("a") as file:
        file.write("2025-01-06,gas,3\n")
    offerlens("templates", out, status=1)
    offerlens("import", case, out)
    assert offerlens("show", case, "fuel_prices").rows == [{"date": "2025-01-06", "fuel": "gas", "price": "3"}]


@pytest.mark.parametrize("out", ["blank.pdf", "absent/blank", "absent/blank.xlsx"])
def test_templates_that_cannot_be_written(offerlens, tmp_path, out):
    assert out.split("/")[0] in offerlens("templates", tmp_path / out, status=1).said
    assert not list(tmp_path.iterdir())

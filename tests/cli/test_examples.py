"""Worked examples as data: a case folder, a command, and rows that the results must and must not hold."""

import shlex
import tomllib
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parent / "examples").iterdir())


def agrees(row, column, wanted):
    if column == "at_mw":
        return bool(row["from_mw"]) and float(row["from_mw"]) < wanted <= float(row["to_mw"])
    if column == "time":
        return row["time"].startswith(wanted)
    if isinstance(wanted, str):
        return row[column] == wanted
    return bool(row[column]) and float(row[column]) == pytest.approx(wanted, abs=0.006)


def matching(rows, wanted):
    return [row for row in rows if all(agrees(row, column, value) for column, value in wanted.items())]


def with_ranges(laminations):
    reached = {}
    for row in sorted(laminations, key=lambda row: float(row["mw"])):
        curve = row["time"], row["resource"]
        yield row | {"from_mw": reached.get(curve, "0"), "to_mw": row["mw"]}
        reached[curve] = row["mw"]


@pytest.mark.parametrize("folder", EXAMPLES, ids=lambda folder: folder.name)
@pytest.mark.sweep(5, whole=True)
def test_example(offerlens, tmp_path, folder):
    example, case = tomllib.loads((folder / "expect.toml").read_text(encoding="utf-8")), tmp_path / "example.olcase"
    command, *options = shlex.split(example["command"])
    offerlens("import", case, folder / "case")
    for later in sorted(folder.glob("later/*")):
        offerlens("import", case, later)
    offerlens(command, case, *options)
    for expected in example["expect"]:
        assert expected.keys() <= {"table", "time", "rows", "absent", "count"}
        rows = offerlens(
            "show", case, expected["table"], *(["--time", expected["time"]] if "time" in expected else [])
        ).rows
        if expected["table"] == "mitigated_offers":
            rows = list(with_ranges(rows))
        assert len(rows) == expected.get("count", len(rows))
        for wanted in expected.get("rows", []):
            assert matching(rows, wanted), wanted
            if "at_mw" in wanted:
                place = {key: wanted[key] for key in ("time", "resource", "test", "at_mw") if key in wanted}
                assert matching(rows, place) == matching(rows, wanted)
        for unwanted in expected.get("absent", []):
            assert matching(rows, unwanted) == []

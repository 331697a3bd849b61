"""Imports, edits and revisions, on real files."""

import shutil

import pandas as pd
import pytest

from engine.errors import Cancelled, Refusal
from storage.db.case import Case
from storage.services import importing
from storage.services.importing import import_files
from tests.storage.three_units import MARKET, MORE, files_in, lacking, shown, stopping_after


def costs(case, run=None):
    return {row["resource"]: row["marginal_cost"] for row in shown(case, "costs", run)}


def curve(case, resource):
    return [
        (row["time"][11:16], row["price"], row["mw"]) for row in shown(case, "offers") if row["resource"] == resource
    ]


def test_every_column_of_every_table_comes_back_as_given(case):
    assert len(lacking(case, MORE)) == sum(len(file.read_bytes().splitlines()) - 1 for file in MORE.iterdir())
    import_files(case, [MORE])
    assert lacking(case, MORE) == []


@pytest.mark.slow
def test_what_is_shown_imports_as_the_same_rows(case, tmp_path):
    import_files(case, [MORE])
    (folder := tmp_path / "shown").mkdir()
    for file in MORE.iterdir():
        pd.DataFrame(shown(case, file.stem)).to_csv(folder / file.name, index=False)
    assert import_files(case, [folder]).rows == {}
    import_files(tmp_path / "twin.olcase", [folder])
    assert lacking(tmp_path / "twin.olcase", folder) == []


@pytest.mark.slow
def test_importing_again_changes_not_a_byte(case):
    import_files(case, [MORE])
    before = files_in(case.parent)
    for folder in MARKET, MORE:
        again = import_files(case, [folder])
        assert (again.revision, again.rows) == (2, {})
        assert "nothing was changed" in again.notes[0]
    assert files_in(case.parent) == before


@pytest.mark.parametrize("name", ["three.olcase", "missing.olcase"])
def test_one_bad_cell_stops_the_whole_import(case, written, name):
    before = files_in(case.parent)
    bad = written("external_prices.csv", "time,market,price\n2025-11-03T00:00,East,dear\n")
    with pytest.raises(Refusal, match=r"external_prices\.csv, row 2, column price: 'dear'"):
        import_files(
            case.with_name(name), [MARKET, written("fuel_prices.csv", "date,fuel,price\n2025-11-01,gas,3"), bad]
        )
    assert files_in(case.parent) == before


@pytest.mark.parametrize("name", ["three.olcase", "missing.olcase"])
@pytest.mark.parametrize("error", [Cancelled, KeyboardInterrupt])
def test_an_import_stopped_early_or_late_leaves_no_trace(case, tmp_path_factory, written, name, error):
    files = [MARKET / "market.csv", MARKET / "resources.csv", written("offers.csv", "resource,price,mw\nG,31,100")]
    trial, shares = tmp_path_factory.mktemp("trial"), []
    shutil.copy(case, trial)
    import_files(trial / name, files, lambda done, doing: shares.append(done))
    assert shares == sorted(shares)
    assert shares[-1] == 1
    before = files_in(case.parent)
    for calls in 0, len(shares) // 2, len(shares) - 2, len(shares) - 1:
        with pytest.raises(error):
            import_files(case.with_name(name), files, stopping_after(calls, error))
        assert files_in(case.parent) == before


def test_a_later_row_replaces_only_the_row_with_its_key(case, written):
    imported = import_files(case, [written("costs.csv", "resource,marginal_cost\nG,85\nPEAK,90\n")])
    assert (imported.revision, imported.rows) == (2, {"costs": 1})
    assert "costs: 1 earlier row is replaced." in imported.notes
    assert costs(case) == {"BASE": "10", "G": "85", "PEAK": "90"}
    assert costs(case, run=1)["G"] == "30"


def test_a_curve_is_replaced_whole(case, written):
    head = "resource,time,price,mw\n"
    import_files(case, [written("offers.csv", head + "G,2025-11-02T09:00,20,40\nG,2025-11-02T09:00,35,100\n")])
    import_files(case, [written("offers.csv", head + "G,2025-11-02T09:00,20,40\n")])
    assert curve(case, "G") == [("", "500", "100"), ("09:00", "20", "40")]


def test_an_offer_can_go_back_to_what_it_was_before_a_later_submission(case, written):
    plain = written("offers.csv", "resource,time,price,mw\nG,2025-11-02T09:00,20,100\n")
    later = written("offers.csv", "resource,time,price,mw,submitted_at\nG,2025-11-02T09:00,45,100,2025-11-02T06:00\n")
    import_files(case, [plain])
    import_files(case, [later])
    import_files(case, [written("offers.csv", "resource,time,price,mw\nG,2025-11-02T09:00,21,100\n")])
    assert curve(case, "G") == [("", "500", "100"), ("09:00", "21", "100")]


def test_an_edit_is_checked_like_a_file_and_can_be_undone_and_redone(case):
    before = files_in(case.parent)
    with pytest.raises(Refusal, match="'GG' is not a resource"):
        importing.edit(case, "costs", pd.DataFrame({"resource": ["G", "GG"], "marginal_cost": ["85", "1"]}))
    assert files_in(case.parent) == before

    assert importing.edit(case, "costs", pd.DataFrame({"resource": ["G"], "marginal_cost": ["85"]})).revision == 2
    for earlier, revision, cost in (1, 3, "30"), (2, 4, "85"), (0, 5, None), (3, 6, "30"):
        with Case.open(case) as opened:
            assert opened.restore(earlier) == revision
        assert costs(case).get("G") == cost
    with Case.open(case) as opened, pytest.raises(Refusal, match=r"no revision 7\. Its latest is 6"):
        opened.restore(7)


def test_what_was_rolled_back_can_be_imported_again(case, written):
    file = written("costs.csv", "resource,marginal_cost\nG,85\n")
    import_files(case, [file])
    with Case.open(case) as opened:
        opened.restore(1)
    assert import_files(case, [file]).rows == {"costs": 1}
    assert costs(case)["G"] == "85"


def test_names_are_never_taken_for_sql(case, written):
    name = "'; DROP TABLE resources; --"
    import_files(case, [written("resources.csv", f"resource,participant,capacity_mw\n{name},{name},5\n")])
    with Case.open(case) as opened:
        assert opened.snapshot().for_resources([name]).rows("resources")["participant"].tolist() == [name]

"""Importing a folder again reads only what it must, and gives what reading it all would."""

import random

import pytest

from engine.errors import Refusal
from engine.market.tables import TABLES
from storage.db.case import Case
from storage.readers.mapping import mapping_file
from storage.services.importing import import_files, tried
from storage.services.verify import verify_case
from tests.storage.readers import aemo_files as aemo
from tests.storage.readers import operators_files as reports
from tests.storage.three_units import shown


class Folder:
    def __init__(self, root):
        self.case, self.path = root / "case.olcase", root / "downloads"

    def update(self, choose="", mapping=None, **files):
        """Writes some files and imports the folder. Gives the names of those that were read."""
        for name, text in files.items():
            (self.path / name).parent.mkdir(exist_ok=True, parents=True)
            (self.path / f"{name}.csv").write_text(text)
        choices = mapping_file.load(mapping, [pair.split("=") for pair in choose.split()])
        read = tried(self.case, [self.path], lambda *_: None, choices, 1).batch.sources
        self.notes = " ".join(import_files(self.case, [self.path], mapping=choices).notes)
        return sorted(source.name.removesuffix(".csv") for source in read)

    def column(self, table, name):
        return [row[name] for row in shown(self.case, table)]

    def check(self):
        """Against a new case that takes the whole folder at once."""
        import_files(whole := self.case.with_name("whole.olcase"), [self.path])
        with Case.open(self.case) as one, Case.open(whole) as other:
            assert verify_case(one).passed
            for name, table in TABLES.items():
                rows = [table.canonical(case.snapshot().rows(name)) for case in (one, other)]
                assert sorted(rows[0].to_csv(index=False).split()) == sorted(rows[1].to_csv(index=False).split()), name


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def load(day, mw):
    return f"time,load_mw\n2025-07-{day:02}T10:00,{mw}\n"


def test_only_new_and_changed_files_are_read(folder):
    assert folder.update("timezone=America/Toronto", a=load(1, 10), b=load(2, 20)) == ["a", "b"]
    assert folder.update() == []
    assert "already holds all" in folder.notes
    assert "not read again: 2 files" in folder.notes
    assert folder.update(b=load(2, 21), c=load(3, 30)) == ["b", "c"]
    assert folder.update(b=load(2, 20)) == ["b"]
    assert sorted(folder.column("demand", "mw")) == ["10", "20", "30"]


def test_the_window_and_the_command_line_know_each_others_files(folder):
    folder.update(demand=reports.DEMAND)
    (folder.path / "prices.csv").write_text(reports.HOEP)
    imported = import_files(folder.case, [folder.path], mapping=mapping_file.Mapping(cautious=True), review=True)
    assert (list(imported.rows), "not read again: 1 file" in imported.notes[0]) == (["prices"], True)
    assert folder.update() == []


def test_a_file_that_is_named_is_always_read(folder, tmp_path):
    folder.update(a=load(1, 10))
    (tmp_path / "patch.csv").write_text(load(1, 11))
    import_files(folder.case, [tmp_path / "patch.csv"])
    assert (folder.update(), folder.column("demand", "mw")) == ([], ["11"])
    import_files(folder.case, [folder.path / "a.csv"])
    assert folder.column("demand", "mw") == ["10"]


def test_files_that_were_rolled_back_are_read_again(folder):
    folder.update(a=load(1, 10))
    folder.update(b=load(2, 20))
    with Case.open(folder.case) as case:
        case.restore(1)
    assert (folder.update(), folder.column("demand", "mw")) == (["b"], ["10", "20"])


def test_other_choices_or_settings_have_files_read_again(folder):
    folder.update("decimal=point", a=load(1, "1.500"))
    assert (folder.update("decimal=comma"), folder.column("demand", "mw")) == (["a"], ["1500"])
    assert folder.update("decimal=comma missing_rows=drop") == ["a"]
    assert folder.update("decimal=comma", market="key,value\nname,Mine\n") == ["a", "market"]


@pytest.mark.parametrize("name", ["a", "other"])
def test_a_mapping_may_be_for_a_file_that_is_not_read_again(folder, tmp_path, name):
    (mapping := tmp_path / "m.toml").write_text(
        f'[[file]]\nname = "{name}.csv"\nheader = ["time", "load_mw"]\nvalues.stage = "day_ahead"'
    )
    folder.update(mapping=mapping, a=load(1, 10))
    assert ("a" in folder.update(mapping=mapping, prices="time,price\n2025-07-01T10:00,5\n")) == (name != "a")


def test_a_new_file_may_not_contradict_an_old_one(folder):
    folder.update(a=load(1, 10))
    with pytest.raises(Refusal, match="contradicts"):
        folder.update(b=load(1, 11))


def test_a_second_hand_figure_still_gives_way(folder):
    folder.update(demand=reports.DEMAND, prices=reports.HOEP)
    assert folder.update(zonal=reports.ZONAL) == ["demand", "zonal"]
    folder.check()


def test_a_reports_old_versions_stay_unread(folder):
    for last in range(1, 5):
        text = "Date,Hour,Ontario Demand\n" + "".join(f"2025-07-0{day},1,{last}\n" for day in range(1, last + 1))
        read = folder.update(**{f"PUB_Demand_v{last}": text})
    assert (read, folder.column("demand", "mw")) == (["PUB_Demand_v3", "PUB_Demand_v4"], ["4"] * 4)
    folder.check()


def test_aemos_tables_of_one_day_are_read_together(folder):
    folder.update(days=aemo.report(aemo.VERSIONS), periods=aemo.report(aemo.PERIODS), prices=aemo.report(aemo.PRICE))
    assert folder.update(days=aemo.report(aemo.VERSIONS).replace(",45,", ",46,")) == ["days", "periods"]
    assert "46" in folder.column("offers", "price")
    folder.check()


def test_any_run_of_mornings_ends_as_one_import_would(folder):
    chance = random.Random(5)
    for _ in range(6):
        folder.update(**{f"{day}/load": load(day, chance.randint(1, 2)) for day in chance.sample(range(1, 7), 2)})
    folder.check()

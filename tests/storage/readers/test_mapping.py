from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import Refusal
from engine.progress import no_progress
from storage.readers import ExistingCase, read_files
from storage.readers.mapping import mapping_file
from storage.readers.mapping.choices import NO_HEADER, Choices
from storage.readers.mapping.mapping_file import Entry, Mapping, NewResources
from storage.readers.tabular.guess_columns import suggested
from storage.readers.tabular.preview import survey

LOAD = "When,Load\n2025-01-06 01:00,7\n"
AS_DEMAND = Choices("demand", columns={"When": "time", "Load": "mw"}, hour="ending")


TEXTS = st.text("a é\"'\\\n\t\0\x1b\x7f.=[#\U0001f527", min_size=1)


@given(TEXTS, TEXTS)
def test_a_saved_mapping_loads_as_it_was(tmp_path_factory, name, header):
    path = tmp_path_factory.getbasetemp() / "saved.toml"
    choices = Choices("offers", 3, {header: "mw"}, {"resource": name}, mw="block", day_numbers="1904", encoding="cp850")
    entries = (Entry(name, choices, (header,)), Entry("other", Choices()))
    saved = Mapping(Choices(timezone="Etc/GMT+5"), entries, NewResources(True, "hydro"), exact_names=True)
    mapping_file.save(saved, path)
    assert mapping_file.load(path) == saved


def test_a_mapping_saved_by_the_first_release_loads():
    entry = Entry(
        "bids.xlsx, sheet Côte",
        Choices(
            "offers", NO_HEADER, {"1": "time", "A b": ""}, {"stage": "day_ahead"}, hour="ending", day_numbers="1904"
        ),
        ("1", "A b"),
    )
    expected = Mapping(Choices(timezone="Etc/GMT+5"), (entry,), NewResources(True, "hydro"), exact_names=True)
    assert mapping_file.load(Path(__file__).with_name("mapping-0.2.0.toml")) == expected


def test_a_key_set_on_the_command_line_prevails(tmp_path):
    mapping_file.save(Mapping(entries=(Entry("a.csv", AS_DEMAND),)), tmp_path / "m.toml")
    loaded = mapping_file.load(tmp_path / "m.toml", [("hour", "beginning"), ("columns.Load", "reserve_mw")])
    choices = loaded.entries[0].choices.over(loaded.general)
    assert (choices.table, choices.hour, choices.columns) == (
        "demand",
        "beginning",
        {"When": "time", "Load": "reserve_mw"},
    )


def test_a_file_is_matched_by_its_name_or_else_by_its_header(desk, case):
    def read(*entries, **files):
        return desk.rows(read_files([desk.folder(**files)], case, mapping=Mapping(entries=entries)), "demand", "time")

    january = Entry("load [1].csv", AS_DEMAND, ("When", "Load"))
    assert read(Entry("LOAD*", AS_DEMAND), load_2=LOAD) == ["01-06 05:00"]
    assert read(january, february="A title\n" + LOAD) == ["01-06 05:00"]
    with pytest.raises(Refusal, match="reads in different ways"):
        read(january, Entry("b.csv", Choices("none"), january.header), february=LOAD)
    with pytest.raises(Refusal, match="neither the name nor the header"):
        read(january, demand="time,mw\n2025-01-06 01:00,7\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hours = 'ending'", "hours is not a key"),
        ("hour = 'end'", "Give one of beginning, ending"),
        ("timezone = 'Mars'", "IANA"),
        ("header_row = -1", "header_row"),
        ("[columns]\nLoad = 'megawatts'", "not a column"),
        ("columns = 3", "columns.NAME"),
        ("[[file]]\ntable = 'demand'", "file.1: it has neither a name"),
        ("[new_resources]\nfuel = 'gas'", "energy_limited is needed"),
        ("[new_resources]\nenergy_limited = true\nowner = 'x'", "new_resources.owner is not a key"),
        ("[[file]]\nname = 'a'\n[[file]]\nname = 'b'\nmw = 'x'", "file.2.mw: 'x'.*cumulative, block"),
        ("encoding = 'klingon'", "encoding: 'klingon' is not an encoding"),
        ("hour = ", "not TOML"),
    ],
)
def test_a_faulty_mapping_is_refused(tmp_path, text, cause):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(Refusal, match=rf"m\.toml.*{cause}"):
        mapping_file.load(tmp_path / "m.toml")


@pytest.mark.parametrize(
    ("headers", "table", "roles", "hour"),
    [
        ("Unit,Trade Date,HE,Offer Price,Quantity", "offers", "resource,date,hour,price,mw", "ending"),
        ("Interval Start,Node,LMP ($/MWh),Remark", "prices", "time,location,price,", "beginning"),
        ("Date,Hour,System Load", "demand", "date,hour,mw", ""),
        ("Generator,Owner,Fuel Type,Nameplate MW", "resources", "resource,participant,fuel,capacity_mw", ""),
        ("Timestamp,Asset,Output", "schedules", "time,resource,mw", ""),
        ("Colour,Shape", "", "", ""),
    ],
)
def test_suggestions(headers, table, roles, hour):
    found = suggested(headers.split(","), "export")
    assert (found.table, ",".join(found.columns.values()), found.hour, found.mw) == (table, roles, hour, "")


BARE = "2025-01-06 01:00,North,7\n2025-01-06 02:00,North,8\n"
BY_NUMBER = "header_row=none; table=demand; hour=beginning; columns.1=time; columns.3=mw"


def test_a_file_with_no_header_is_mapped_by_the_numbers_of_its_columns(desk, case):
    batch = desk.read(case, BY_NUMBER + "; columns.2=zone", load="\n" + BARE)
    assert desk.rows(batch, "demand", "time", "zone", "mw") == [
        ("01-06 06:00", "North", 7),
        ("01-06 07:00", "North", 8),
    ]
    assert "load.csv, row 1, column 3: 'n/a'" in desk.refusal(case, BY_NUMBER, load=BARE.replace("7", "n/a"))
    assert "row 1: 'A title' has 1 cell" in desk.refusal(case, BY_NUMBER, load="A title\n" + BARE)
    assert "whose figures" in desk.refusal(case, BY_NUMBER + "; columns.2=mw", load=BARE.replace("North", "6"))


def test_a_first_row_of_data_is_not_lost_as_a_header(desk, case):
    assert "header_row=none" in desk.refusal(case, load=BARE)
    as_header = "table=demand; hour=beginning; columns.2025-01-06 01:00=time; columns.7=mw"
    assert "this row is data" in desk.refusal(case, as_header, load=BARE)
    batch = desk.read(case, "table=costs; columns.G1=resource; columns.30=marginal_cost", mine="G1,30\nG2,40\n")
    assert "row 1 was taken as the header, though it has figures" in " ".join(batch.notes)


def test_having_no_header_is_suggested_and_saved(desk, tmp_path):
    bare, headed = survey([desk.folder(a=BARE, b=LOAD)], no_progress)
    assert (bare.suggestion, bare.headers(NO_HEADER)) == (Choices(header_row=NO_HEADER), ["1", "2", "3"])
    assert not headed.suggestion.header_row
    saved = Mapping(entries=(Entry("a.csv", Choices("demand", NO_HEADER, {"1": "time"})),))
    mapping_file.save(saved, tmp_path / "m.toml")
    assert mapping_file.load(tmp_path / "m.toml") == saved


def test_an_encoding_is_named_for_all_files_or_by_a_files_name_or_header(desk):
    folder = desk.folder(demand="time,zone,mw\n2025-01-06 01:00,Łódź,7\n".encode("cp1250"))
    polish = Choices(encoding="cp1250")
    for mapping in (
        Mapping(polish),
        Mapping(entries=(Entry("dem*", polish),)),
        Mapping(entries=(Entry("january.csv", polish, ("time", "zone", "mw")),)),
    ):
        batch = read_files([folder], ExistingCase(), mapping=mapping)
        assert desk.rows(batch, "demand", "zone") == ["Łódź"]
        assert "Windows-1252" not in " ".join(batch.notes)
    assert "was read as Windows-1252" in " ".join(read_files([folder], ExistingCase()).notes)


def test_one_length_for_all_rows_leaves_the_standing_ones_alone(desk, case):
    batch = desk.read(case, "values.minutes=30", offers="resource,time,price,mw\nG1,,1,5\nG1,2025-01-06 01:00,2,5\n")
    assert desk.rows(batch, "offers", "minutes") == [60, 30]

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import Refusal
from storage.readers import mapping, read_files
from storage.readers.choices import Choices
from storage.readers.mapping import Entry, Mapping, NewResources
from storage.readers.suggestions import suggested

LOAD = "When,Load\n2025-01-06 01:00,7\n"
AS_DEMAND = Choices("demand", columns={"When": "time", "Load": "mw"}, hour="ending")


TEXTS = st.text("a é\"'\\\n\t\0\x7f.=[#\U0001f527", min_size=1)


@given(TEXTS, TEXTS)
def test_a_saved_mapping_loads_as_it_was(tmp_path_factory, name, header):
    path = tmp_path_factory.getbasetemp() / "saved.toml"
    choices = Choices("offers", 3, {header: "mw"}, {"resource": name}, mw="block", day_numbers="1904")
    entries = (Entry(name, choices, (header,)), Entry("other", Choices()))
    saved = Mapping(Choices(timezone="Etc/GMT+5"), entries, NewResources(True, "hydro"), exact_names=True)
    mapping.save(saved, path)
    assert mapping.load(path) == saved


def test_a_key_set_on_the_command_line_prevails(tmp_path):
    mapping.save(Mapping(entries=(Entry("a.csv", AS_DEMAND),)), tmp_path / "m.toml")
    loaded = mapping.load(tmp_path / "m.toml", [("hour", "beginning"), ("columns.Load", "reserve_mw")])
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
        ("hours = 'ending'", "'hours' is not a key"),
        ("hour = 'end'", "Give one of beginning, ending"),
        ("timezone = 'Mars'", "IANA"),
        ("header_row = -1", "header_row"),
        ("[columns]\nLoad = 'megawatts'", "not a column"),
        ("columns = 3", "columns.NAME"),
        ("[[file]]\ntable = 'demand'", "needs a name"),
        ("[new_resources]\nfuel = 'gas'", "needs energy_limited"),
        ("hour = ", "not TOML"),
    ],
)
def test_a_faulty_mapping_is_refused(tmp_path, text, cause):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(Refusal, match=rf"m\.toml.*{cause}"):
        mapping.load(tmp_path / "m.toml")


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

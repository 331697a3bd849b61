"""The manual names every command, flag, table and column, where a reader would look for it."""

import inspect
import re

import pytest
import typer

import main
from engine.analysis.tables import ANALYSIS_TABLES
from engine.market.settings import KEYS
from engine.market.tables import TABLES
from engine.results.tables import RESULTS
from storage import api
from storage.readers.tabular.headers import ALIASES
from storage.services import tables
from tests.manual.pages import page, quoted
from tests.storage.three_units import MARKET, sql


def row_for(table, name):
    """What is quoted in the table rows whose first cell names it."""
    rows = [line for line in page(name).splitlines() if line.startswith("|") and table in quoted(line.split("|")[1])]
    return quoted("\n".join(rows))


def test_every_command_and_flag():
    root = typer.main.get_command(main.app)
    sections = {part.split("\n")[0]: part for part in page("command-line").split("\n## ")}
    missing = []
    for name, command in root.commands.items():
        flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")]
        if not command.hidden:
            written = re.findall(r"offerlens [\w-]+|--[\w-]+", sections.get(name, ""))
            missing += [(name, word) for word in (f"offerlens {name}", *flags) if word not in written]
    assert missing == []
    assert {flag for parameter in root.params for flag in parameter.opts} <= quoted(page("command-line"))


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_every_input_column_and_choice(table):
    words = {table.name, *table.names, *(choice for column in table.columns for choice in column.choices)}
    assert words - row_for(table.name, "input-tables") - keys_shared_by_tables() == set()
    assert table.name in row_for(table.name, "input-tables")


def keys_shared_by_tables():
    return quoted(page("input-tables").split("\n## Shared columns")[1].split("\n## ")[0])


def test_every_setting_and_everyday_name():
    assert {*KEYS, *ALIASES} - quoted(page("input-tables")) == set()


@pytest.mark.parametrize("table", RESULTS.values(), ids=RESULTS)
def test_every_result_column(table):
    assert {table.name, *table.columns} - row_for(table.name, "results") == set()


@pytest.mark.parametrize("table", ANALYSIS_TABLES.values(), ids=ANALYSIS_TABLES)
def test_every_column_that_is_worked_out_on_request(table):
    assert {table.name, *table.columns} - row_for(table.name, "consultation") - row_for(table.name, "results") == set()


def test_every_other_table_that_can_be_shown():
    assert set(tables.NAMES) - {*RESULTS, *TABLES} - quoted(page("results")) == set()


def test_every_table_of_the_file(tmp_path):
    api.import_files(tmp_path / "new.olcase", MARKET / "market.csv")
    stored = {
        row["name"] for row in sql(tmp_path / "new.olcase", "SELECT name FROM sqlite_master WHERE type = 'table'")
    }
    assert stored - set(TABLES) - quoted(page("case-file")) == set()


def test_the_python_interface_with_every_parameter():
    for name in set(api.__all__) - {"Refusal"}:
        written = re.search(rf"^\| `{name}\((.*?)\)`", page("python"), re.MULTILINE)[1]
        assert re.findall(r"(?<![=\w])\w+", written) == list(inspect.signature(getattr(api, name)).parameters)


def test_no_table_hides_another_of_the_same_name():
    assert [name for name in tables.NAMES if tables.NAMES.count(name) > 1] == []

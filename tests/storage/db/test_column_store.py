"""Timed tables: what is stored is read back, whether it came whole or as a stream, and the tables can grow."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine.errors import Cancelled, Refusal
from engine.market.source import MemorySource
from engine.market.tables import TABLES, Column, Table
from storage.db import column_store
from storage.db.batch import Batch, Source
from storage.db.case import Case
from storage.services.verify import chain, inputs
from tests.storage.three_units import files_in, shown, sql

OFFERS, DAY, START = TABLES["offers"], 86_400, 1_735_689_600
NAMES = ["A", "Été 電力", "it's", "=1+1"]


@pytest.fixture
def new(tmp_path, monkeypatch):
    monkeypatch.setattr(column_store, "ROWS_PER_GROUP", 37)
    with Case.open(tmp_path / "new.olcase", create=True) as case:
        yield case


def offers(seed, day=0):
    """Curves of one to four laminations at scattered times of a day. Day 0 has standing ones too."""
    random, rows = np.random.default_rng(seed), {}
    for _ in range(120):
        minutes, name, stage = random.choice([5, 60]), random.choice(NAMES), random.choice(["", "day_ahead"])
        time = START + day * DAY + 60 * minutes * random.integers(12) if day or random.random() < 0.9 else None
        steps = np.cumsum(random.integers(1, 3, (random.integers(1, 5), 2)), axis=0)
        key = {"resource": name, "time": time, "minutes": minutes, "stage": stage}
        rows[*key.values()] = [key | {"price": price / 10 - 0.2, "mw": mw} for price, mw in steps]
    return OFFERS.canonical([row for curve in rows.values() for row in curve])


def assert_same(found, expected):
    one, other = (each.astype(expected.dtypes).sort_values(list(expected)) for each in (found, expected))
    pd.testing.assert_frame_equal(one.reset_index(drop=True), other.reset_index(drop=True), check_exact=True)


def is_intact(case):
    return {check.outcome for check in inputs.check(case.db, chain.Log(case.db), lambda *_: None)[0]} == {"intact"}


@pytest.mark.parametrize("seed", range(3))
def test_two_revisions_read_as_the_same_rows_do_in_memory(new, seed):
    first, second = pd.concat([offers(seed), offers(seed, 1)]), offers(seed + 10, 1)
    for rows in first, second:
        new.add(Batch({"offers": rows}), "import", "")
    matched = first.merge(second[list(OFFERS.key)].drop_duplicates(), "left", indicator=True)
    memory = MemorySource({"offers": pd.concat([matched[matched["_merge"] == "left_only"][OFFERS.names], second])})
    stored, random = new.snapshot(), np.random.default_rng(seed)
    for start in START + DAY * random.integers(2, size=4) + 300 * random.integers(-5, 20, 4):
        span = start, start + 300 * random.integers(400)
        expected = memory.rows("offers", *span)
        assert_same(stored.rows("offers", *span), expected)
        assert_same(stored.for_resources([NAMES[1]]).rows("offers", *span), expected[expected["resource"] == NAMES[1]])
        assert stored.curves("offers", *span)[1].mw.shape == memory.curves("offers", *span)[1].mw.shape
    for minutes in 5, 60, np.inf:
        assert_same(stored.outline("offers", minutes), memory.outline("offers", minutes))
    assert (stored.stages("offers"), stored.span("offers")) == (memory.stages("offers"), memory.span("offers"))
    assert_same(new.snapshot(1).rows("offers"), first)
    assert is_intact(new)


def test_a_stream_makes_one_revision_and_its_generator_may_add_to_the_batch(new):
    def frames():
        for day in 2, 0, 1:
            yield "offers", offers(day, day)
            yield "demand", TABLES["demand"].canonical({"time": [START + day * DAY], "mw": [day]})
        batch.sources.append(Source("bids.zip", "", 1, "bids"))
        batch.tables["buses"] = TABLES["buses"].canonical({"bus": ["North"]})

    batch, whole = Batch(stream=frames()), pd.concat(offers(day, day) for day in range(3))
    imported = new.add(batch, "import", "")
    assert (imported.revision, imported.rows) == (1, {"buses": 1, "offers": len(whole), "demand": 3})
    assert_same(new.snapshot().rows("offers"), whole)
    assert new.records("sources")["name"].tolist() == ["bids.zip"]
    assert is_intact(new)
    assert new.add(Batch(stream=[("offers", whole)]), "import", "").rows == {}


def test_a_stream_replaces_and_drops_what_the_same_rows_would_whole(new):
    new.add(Batch({"offers": pd.concat(offers(day, day) for day in (1, 2, 3))}), "import", "First")
    dropped, frames = {"offers": new.snapshot().keys("offers").tail(2)}, [offers(7, 1), offers(8, 2)]
    whole = new.add(Batch({"offers": pd.concat(frames)}, dropped=dropped), "import", "")
    new.restore(1)
    streamed = new.add(Batch(dropped=dropped, stream=[("offers", each) for each in frames]), "import", "")
    assert streamed.rows == whole.rows
    assert [note.replace("Restoring revision 3", "Restoring revision 1") for note in streamed.notes] == whole.notes
    assert "2 curves dropped" in whole.notes[2]
    assert_same(new.snapshot(4).rows("offers"), OFFERS.canonical(new.snapshot(2).rows("offers")))
    assert is_intact(new)


@pytest.mark.parametrize("error", [Cancelled, Refusal])
def test_a_stream_that_stops_or_gives_a_key_twice_leaves_nothing(case, error):
    def frames():
        yield "offers", offers(1, 1)
        yield "offers", offers(1, 2)
        if error is Refusal:
            yield "offers", offers(1, 1).tail(1)
        raise Cancelled

    before = files_in(case.parent)
    with pytest.raises(error), Case.open(case) as opened:
        opened.add(Batch(stream=frames()), "import", "")
    assert files_in(case.parent) == before


def test_the_memory_of_a_stream_does_not_follow_its_length(tmp_path):
    time, resource = np.divmod(np.arange(288 * 40), 40)
    day = OFFERS.canonical({"time": 300 * time, "minutes": 5, "resource": resource, "price": 1, "mw": time // 9})

    def peak(days):
        frames = (("offers", day.assign(time=day["time"] + DAY * number)) for number in range(days))
        with Case.open(tmp_path / f"{days}.olcase", create=True) as case:
            tracemalloc.start()
            try:
                assert case.add(Batch(stream=frames), "import", "").rows == {"offers": days * len(day)}
                return tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()

    assert peak(12) < 1.2 * peak(2)


def test_new_tables_and_columns_need_no_migration_and_an_older_version_refuses_them(case, monkeypatch):
    link, limit = Column("link", "text", required=True), Column("limit_mw", "number")
    later = {
        "test_links": Table("test_links", (link, limit), ("link",)),
        "test_limits": Table("test_limits", (link, *TABLES["demand"].columns[:2], limit), ("link", "time", "minutes")),
    }
    for name in "offers", "costs":
        more = Column("why", "text"), Column("basis", "text", default="usual"), Column("factor", "number")
        later[name] = replace(TABLES[name], columns=(*TABLES[name].columns, *more))
    given = {
        "offers": {"resource": "G", "time": START, "price": 5, "mw": 9, "why": "Mill trip", "factor": 0.5},
        "costs": {"resource": "G", "marginal_cost": 5, "why": "Mill trip", "factor": 0.5},
        "test_links": {"link": "North", "limit_mw": 100},
        "test_limits": {"link": "North", "time": START, "limit_mw": 80},
    }
    with monkeypatch.context() as patch, Case.open(case) as opened:
        for name, table in later.items():
            patch.setitem(TABLES, name, table)
        assert is_intact(opened)
        for name in "offers", "costs":
            rows = later[name].canonical(opened.snapshot().rows(name))
            assert opened.snapshot().rows(name)[["why", "basis"]].to_numpy().tolist() == [["", "usual"]] * 3
            assert opened.add(Batch({name: rows}), "import", "").rows == {}
        tables = {name: later[name].canonical([row]) for name, row in given.items()}
        opened.add(Batch(tables), "import", "")
        for name, rows in tables.items():
            assert_same(opened.snapshot().only(2).rows(name), rows)
        assert is_intact(opened)
    with pytest.raises(Refusal, match=r"holds the (column 'basis' of|table 'test_).*from a newer one"):
        shown(case, "offers")
    sql(case, "DELETE FROM parts WHERE name LIKE 'test_%'")
    with pytest.raises(Refusal, match="holds the column 'basis' of"):
        shown(case, "offers")

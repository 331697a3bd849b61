"""Bid bodies and strategies: read, written, and refused with a place."""

import random
import re
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import Refusal
from engine.replay import bids
from engine.replay.bids import Bid, BidError, Pair, Ramp
from engine.replay.strategy import Strategy
from tests.engine.replay.trials import RESERVE, body, replayed, strategy

SIMPLE = """1-7,{(30,0),(30,200),(45,300)},{(300,3.0,10.0)};
8-19,,{ (30,0),(30,200),(45,300),(50,450),(75,500) },{ (200,3.0,10.0),(500,5.0,10.0) };
20, {(-5.5,0),(-5.5,.5)},{(300,3.0,10.0)};
"""


def test_one_comma_or_two_and_any_spacing():
    night, day, hour = bids.read(SIMPLE)
    assert (night.first, night.last, day.hours, hour.hours) == (1, 7, "8-19", "20")
    assert day.laminations == ((30, 200), (45, 300), (50, 450), (75, 500))
    assert day.ramps == (Ramp(mw=200, up=3, down=10), Ramp(mw=500, up=5, down=10))
    assert hour.pairs == ((-5.5, 0), (-5.5, 0.5))


def pairs(count):
    return "{" + ",".join(f"(1,{mw})" for mw in range(count)) + "}"


def ramps(count):
    return ",".join(f"({500 + mw},1,1)" for mw in range(count))


def test_twenty_pairs_and_five_ramp_sets_are_allowed():
    (bid,) = bids.read(body(ramps(5), pairs(20)))
    assert (len(bid.pairs), len(bid.ramps)) == (20, 5)


@pytest.mark.parametrize(
    ("marked", "said"),
    [
        ("^0-7,{(1,0),(1,5)},{(5,1,1)};", "no hour 0"),
        ("1-^25,{(1,0),(1,5)},{(5,1,1)};", "no hour 25"),
        ("^1.5,{(1,0),(1,5)},{(5,1,1)};", "no hour 1.5"),
        ("^22-3,{(1,0),(1,5)},{(5,1,1)};", "run backwards"),
        ("1-8,{(1,0),(1,5)},{(5,1,1)};\n  ^8-9,{(1,0),(1,5)},{(5,1,1)};", "Hour 8 is in the line for 1-8"),
        ("1,,^,{(1,0),(1,5)},{(5,1,1)};", "Expected '{'"),
        ("1,{(^1,0)},{(5,1,1)};", "at least 2 pairs"),
        (f"1,{pairs(20)[:-1]},^(1,20)}},{{(500,1,1)}};", "at most 20 pairs"),
        (body(ramps(5) + ",^(600,1,1)"), "at most 5 ramp sets"),
        ("1,{(1,^2),(1,5)},{(5,1,1)};", "must be 0"),
        ("1,{(1,0),(1,5),\n(2,^5)},{(5,1,1)};", "above 5 MW"),
        ("1,{(3,0),(3,5),(^2.99,6)},{(6,1,1)};", "must not fall"),
        ("1,{(1,0),(1,5)}^;", "ramp sets"),
        ("1,{(1,0),(1,5)},{(^4,1,1)};", "Raise this to 5 MW"),
        ("1,{(1,0),(1,5)},{(5,1,^0)};", "above 0 MW a minute"),
        ("1,{(1,0),(1,5)},{(5,1,1),(^5,1,1)};", "above 5 MW"),
        ("1,{(^nan,0),(1,5)},{(5,1,1)};", "Expected a price"),
        (f"1,{{(1,0),(^{'9' * 400},5)}},{{(5,1,1)}};", "too large"),
        ("1,{(1,0),(1,5)},{(5,1,1)}\n^2,{(1,0),(1,5)},{(5,1,1)};", "Expected ';'"),
        ("1,{(1,0),(1,5^", "the end of the text"),
    ],
    ids=lambda value: value[:24],
)
def test_an_error_points_at_the_caret(marked, said):
    before = marked.split("^")[0].split("\n")
    with pytest.raises(BidError, match=f"^line {len(before)}, column {len(before[-1]) + 1}: .*{re.escape(said)}"):
        bids.read(marked.replace("^", ""))


def test_loads_bid_downwards_and_reserve_has_no_ramps():
    assert bids.read("1,{(90,0),(90,5),(40,9)},{(9,1,1)};", falling=True)[0].laminations == ((90, 5), (40, 9))
    with pytest.raises(BidError, match="must not rise"):
        bids.read(body(), falling=True)
    with pytest.raises(BidError, match="no ramp sets"):
        bids.read(body(), energy=False)


@st.composite
def bodies(draw):
    amounts, lines = st.floats(1e-9, 1e6), []
    edges = sorted(draw(st.sets(st.integers(1, 25), min_size=2, max_size=5)))
    for first, after in pairwise(edges):
        tops = sorted(draw(st.sets(amounts, min_size=1, max_size=19)))
        prices = sorted(draw(st.lists(st.floats(-1e6, 1e6), min_size=len(tops) + 1, max_size=len(tops) + 1)))
        breaks = sorted({*draw(st.sets(amounts, max_size=4)), tops[-1]})
        rates = tuple(Ramp(mw, draw(amounts), draw(amounts)) for mw in breaks)
        lines.append(Bid(first, after - 1, tuple(map(Pair, prices, [0.0, *tops])), rates))
    return tuple(lines)


@settings(max_examples=30)
@given(bodies(), st.text(st.characters(codec="utf-8"), min_size=1).filter(str.strip))
@pytest.mark.slow
def test_what_is_written_reads_back_the_same(lines, name):
    assert bids.read(bids.write(lines)) == lines
    made = strategy(bids.write(lines), RESERVE, name=name, reserve_ramp_rate=2.5, reserve_loading_point={"or30": 40})
    assert Strategy.from_toml(made.to_toml()) == made


def mangled(text, chance):
    letters = list(text)
    for _ in range(chance.randint(1, 4)):
        place = chance.randrange(len(letters))
        letters[place : place + chance.randint(0, 3)] = chance.choices(
            "0123456789-.,;(){}[]=\"'\n e\\٣²\0", k=chance.randint(0, 2)
        )
    return "".join(letters)


def test_garbage_in_a_body_is_read_or_refused_with_a_place():
    chance, refused = random.Random(1), 0
    for _ in range(3000):
        text = mangled(SIMPLE, chance)
        try:
            lines = bids.read(text)
        except BidError as fault:
            line, column = map(int, re.match(r"line (\d+), column (\d+): \S.*\.$", str(fault)).groups())
            assert column <= len(text.split("\n")[line - 1]) + 1
            refused += 1
        else:
            assert bids.read(bids.write(lines)) == lines
    assert 2000 < refused < 3000


def test_garbage_in_a_strategy_is_read_or_refused():
    whole = strategy(SIMPLE, RESERVE, start_mw=3, reserve_ramp_rate=5, reserve_loading_point=9).to_toml()
    chance, refused = random.Random(2), 0
    for _ in range(1500):
        try:
            read = Strategy.from_toml(mangled(whole, chance))
        except Refusal as fault:
            assert str(fault).endswith((".", "?", ";"))
            refused += 1
        else:
            assert Strategy.from_toml(read.to_toml()) == read
    assert 1000 < refused < 1500


def test_a_fault_in_a_file_is_placed_in_the_file():
    text = 'location = "N"\n\n[[offer_sets]]\nenergy = """\n1,{(1,0),(1,5)},{(5,1,1)};\n2,{(1,0),(x,5)};\n"""\n'
    with pytest.raises(Refusal, match="Offer set 1, energy, line 6, column 11: Expected a price"):
        Strategy.from_toml(text)
    with pytest.raises(Refusal, match="or30, line 3, column 11"):
        Strategy.from_toml(f'[[offer_sets]]\nenergy = "{body()}"\nor30 = "1,("')


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"ramp_multiplier": 2}, "1, 3 or 12"),
        ({"ramp_multiplier": True}, "1, 3 or 12"),
        ({"start_mw": float("nan")}, "wrong start_mw"),
        ({"start_mw": "300"}, "wrong start_mw"),
        ({"start_mv": 3}, "Did you mean start_mw"),
        ({"reserve": RESERVE}, "no reserve_ramp_rate"),
        ({"adjust_for_capability": True}, "needs a resource"),
        ({"low_limit_mw": 9, "high_limit_mw": 8}, "below low_limit_mw"),
        ({"offer_sets": []}, "offer_sets"),
        ({"offer_sets": [{"energy": " "}]}, "No energy is offered"),
        ({"offer_sets": [{"energy": body(), "days": ["Monday"]}]}, "Offer set 1 has a wrong days"),
        ({"offer_sets": [{"energy": body(), "start_mw": 1}]}, "Move it above"),
        ({"offer_sets": [{"energy": body()}, {"energy": body(), "days": ["Sun"]}]}, "Sun more than once"),
        ({"kind": "load", "energy": body(pairs=pairs(2)), "reserve": {"or10s": RESERVE["or30"]}}, "spinning"),
    ],
)
def test_wrong_settings_are_named(wrong, said):
    with pytest.raises(Refusal, match=said):
        strategy(**wrong)


def test_a_price_beyond_the_markets_cap_is_refused():
    with pytest.raises(Refusal, match=r"hours 1-24: the market takes no price of 2000\.01"):
        replayed(strategy(body(pairs="{(1,0),(2000,5),(2000.01,9)}")), [40])

import pytest

from engine import plugin, rulebooks
from engine.rulebooks.packages import Package
from storage import api
from tests.engine.builder import Sketch
from tests.paths import ROOT


class GasOnly(plugin.Screening):
    def apply(self, days):
        days.mitigate("bca", [(days.column("fuel") != "gas", plugin.Exempt("not_gas", "It burns no gas"))])


def test_with_reference_days_a_level_comes_from_accepted_offers(monkeypatch):
    """Neither unit has a cost. Both were accepted at $30 for three weeks, and now ask $900."""
    monkeypatch.setattr(rulebooks, "screening", lambda _: GasOnly)
    market = (
        Sketch().unit("Gas", "Alder", 100, 30).unit("Oil", "Birch", 100, 30, fuel="oil").unit("Top", "Cedar", 99, 500)
    )
    for name in "Gas", "Oil":
        market.schedule(name, *[100] * 504, start=-504).offer(name, 0, (900, 100))
    seen = market.demand(50).explain("ieso-ex-ante")
    assert seen.figures("findings", "resources price competitive_price") == ["Gas", 500, 30]
    assert seen.one("tests", test="conduct.bca", resource="Oil", hour=0)["outcome"] == "exempt"


class Misspelt(plugin.Screening):
    def apply(self, days):
        self.rules.number("bca.min_ofer")


def test_a_fault_in_a_package_is_put_down_to_its_own_line(monkeypatch):
    monkeypatch.setattr(rulebooks, "screening", lambda _: Misspelt)
    line = Misspelt.apply.__code__.co_firstlineno + 1
    with pytest.raises(plugin.Refusal, match=rf"failed at line {line} of .*test_plugin.py \(KeyError: 'bca.min_ofer'"):
        Sketch().unit("Gas", "Alder", 100, 30).demand(50).run("ieso-ex-ante")


def test_a_package_whose_code_was_edited_does_not_take_its_earlier_results(monkeypatch, tmp_path):
    """In the example, Peaker burns gas, and its $200 raises the price from $60 to $180."""

    class Nobody(plugin.Screening):
        def apply(self, days):
            days.mitigate("bca", [(True, plugin.Exempt("all", "Everyone is exempt"))])

    monkeypatch.setattr(rulebooks, "package_of", lambda name: Package(name, "mine", "1.0"))
    api.import_files(case := tmp_path / "june.olcase", ROOT / "docs/example")
    for code, found in (GasOnly, ["Peaker"]), (Nobody, []):
        monkeypatch.setattr(rulebooks, "screening", lambda _, code=code: code)
        api.run(case, "ieso-ex-ante", parameters={"exchange_rate": 1})
        assert api.read_table(case, "findings")["resources"].tolist() == found

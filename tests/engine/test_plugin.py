from engine import plugin, rulebooks
from tests.engine.builder import Sketch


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

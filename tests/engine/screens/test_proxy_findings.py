from tests.engine.analysis.test_benchmark import proxy
from tests.engine.builder import ISO_NE, YES, Sketch, figure_b


def uncosted(market, *names):
    for table in "costs", "reference_levels":
        market.rows[table] = [row for row in market.rows[table] if row["resource"] not in names]
    return market


def test_a_proxy_gives_a_level_and_a_finding_that_is_not_reliable():
    """The high proxy is 10 × 3 + 10 = $40, so G1 would run and G2 set $60: 500 × 90 gained, and 100 × 20 forgone."""
    assert uncosted(figure_b(), "G1").run().rows("findings").empty
    seen = proxy(uncosted(figure_b(), "G1"), fuel_price_high=3).run()
    levels = seen.rows("references", resource="G1")
    assert set(zip(levels["method"], levels["level"], strict=True)) == {("proxy", 40)}
    assert set(seen.column("tests", "outcome", test="conduct.economic", saying="is a proxy cost")) == {YES}
    finding = seen.one("findings")
    assert (finding["reliable"], finding["profit_gain"]) == (False, 500 * 90 - 100 * 20)
    assert "proxy_cost" in finding["doubts"]


def test_a_proxy_for_a_unit_that_does_not_move_leaves_a_finding_reliable():
    assert proxy(uncosted(figure_b(), "BASE1")).run().one("findings")["reliable"]


def jointly():
    """Both are pivotal and offer at $900. The price falls only if both offers are replaced."""
    market = Sketch().unit("A", "Alder", 100, 900, cost=30, level=30).unit("B", "Birch", 100, 900, cost=40, level=40)
    return market.demand(150)


def test_a_rivals_proxy_in_a_joint_run_makes_no_finding_reliable():
    assert jointly().run(ISO_NE).one("findings", participant="Alder")["reliable"]
    assert uncosted(jointly(), "B").run(ISO_NE).rows("findings").empty
    findings = proxy(uncosted(jointly(), "B")).run(ISO_NE).rows("findings")
    assert findings["doubts"].str.contains("proxy_cost").tolist() == [True, True]

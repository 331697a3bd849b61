"""An admitted finding joins the joint counterfactual, so the shares of its hour are worked out again."""

import pytest

from storage import api
from storage.db.case import Case
from storage.services.verify import verify_case

FILES = {
    "resources": "resource,participant,capacity_mw,area\nBase,Fir,500,\nTop,Fir,500,\nA,Alder,50,In\nB,Birch,100,In",
    "costs": "resource,marginal_cost\nBase,10\nTop,200\nA,40\nB,40",
    "offers": "resource,price,mw\nBase,10,500\nTop,200,500\nA,900,50\nB,900,100",
    "demand": "time,mw\n2025-06-24T15:00,620",
    "prices": "time,price\n2025-06-24T15:00,500",
}
JOINT = (200 - 40) * 620
"""Neither offer alone moves the price. The model is too far from the published price for either to be reliable."""


@pytest.mark.slow
def test_the_total_is_the_joint_effect_of_those_admitted(tmp_path, offerlens):
    for name, text in FILES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    case = tmp_path / "shield.olcase"
    api.import_files(case, *tmp_path.glob("*.csv"))
    api.run(case, "iso-ne")

    def total():
        return float(dict(api.read_table(case, "summary").to_numpy())["cost_to_load"])

    assert total() == 0
    offerlens("consult", case, 1, "--admit", "The operator confirms it")
    assert total() == 0
    offerlens("consult", case, 2, "--admit", "The operator confirms it")
    assert total() == pytest.approx(JOINT)
    assert api.read_table(case, "overcharges")["cost_to_load"].tolist() == pytest.approx([JOINT / 3, JOINT * 2 / 3])
    assert api.read_table(case, "hours")["competitive_price"].dropna().tolist() == [40]

    offerlens("consult", case, 2, "--withdraw")
    api.run(case, "iso-ne", afresh=True)
    assert total() == 0
    assert api.read_table(case, "findings").set_index("participant")["cost_to_load"].to_dict() == {
        "Alder": JOINT,
        "Birch": 0,
    }
    with Case.open(case) as opened:
        assert verify_case(opened).passed

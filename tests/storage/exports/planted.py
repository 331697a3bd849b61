"""A market whose every name, and every price that sets no clearing price, is found nowhere else.

Ownco has 450 MW at $10, and a 100 MW peaker that costs $30 but is offered at $150 at 01:00 and 02:00. Demand is
960 MW, so the price is then a rival's $123.45 in place of another's $61.23. At 05:00 the first rival offers its own
cheap unit at $171.17 and has a finding too. At 02:00 the published price is too far off to rely on.
"""

from storage import api
from tests.paths import EXAMPLE_CASES

EXAMPLES = EXAMPLE_CASES
OWN, PEAKER = "Ownco", "Ownpeak"
RIVALS = [
    "Quorvex",
    "Zelphin",
    "Mirrowak",
    "Brantholm",
    "Xandrel",
    "Vuldane",
    "Oskerith",
    "Plenthor",
    "Tyrrawick",
    "Jorvane",
    "Wexmoor",
]
NAMES = [OWN, PEAKER, "Ownbase", "Ownriver", "Hushfile", *RIVALS]
SECRET_FIGURES = [
    "17.3719",
    "17.37",
    "777.7731",
    "777.77",
    "55.5519",
    "55.55",
    "118.1873",
    "118.19",
    "43.2171",
    "43.22",
]
SECRET_FIGURES += ["171.17", "8,642", "8642", "37.91", "4.4417"]

TABLES = {
    "market": "key,value\ntimezone,America/Toronto\n",
    "resources": """resource,participant,fuel,capacity_mw,plant,river,parent
Ownbase,Ownco,coal,450,,Ownriver,
Ownpeak,Ownco,gas,100,,,
Mirrowak,Quorvex,gas,100,Plenthor,Tyrrawick,Jorvane
Brantholm,Zelphin,oil,200,,,
Xandrel,Zelphin,oil,300,,,
Vuldane,Zelphin,gas,60,Wexmoor,,
Oskerith,Zelphin,nuclear,300,,,
""",
    "costs": """resource,marginal_cost,startup_cost
Ownbase,10,
Ownpeak,30,
Mirrowak,55.5519,
Brantholm,118.1873,8642
Vuldane,17.3719,
""",
    "offers": """resource,time,price,mw
Ownbase,,10,450
Ownpeak,,30,100
Ownpeak,2025-01-06T01:00,150,100
Ownpeak,2025-01-06T02:00,150,100
Mirrowak,,61.23,100
Brantholm,,123.45,200
Xandrel,,777.7731,300
Oskerith,,4.4417,300
Vuldane,,17.3719,60
Vuldane,2025-01-06T05:00,171.17,60
""",
    "contracts": "resource,kind,price,share\nOwnbase,regulated,45,0.1\nVuldane,regulated,43.2171,0.1\n",
    "positions": "participant,kind,mw,price\nOwnco,forward,20,50\nOwnco,forward,20,50\nZelphin,forward,1,37.91\n",
    "availability": "resource,time,available_mw\nOwnbase,2025-01-06T01:00,450\nXandrel,2025-01-06T01:00,300\n",
    "demand": "time,mw\n" + "".join(f"2025-01-06T{hour:02}:00,960\n" for hour in range(7)),
    "prices": "time,price\n2025-01-06T02:00,51\n",
}


def screened(folder, rulebook="ontario-msp-2006", renamed=None, parameters=None, **tables):
    files = folder / "Hushfile Zelphin"
    files.mkdir()
    for name, text in (TABLES | tables).items():
        for plain, odd in (renamed or {}).items():
            text = text.replace(plain, odd)
        (files / f"{name}.csv").write_text(text, encoding="utf-8")
    case = folder / "Hushfile Quorvex.olcase"
    api.import_files(case, files)
    api.run(case, rulebook, parameters=parameters)
    return case

import pytest

from storage import api
from tests.engine.replay.trials import body


@pytest.fixture
def case(tmp_path):
    """Two days at a market price of $70. The node's price is $48 on the first and $70 on the second."""
    hours = [(f"2025-01-{day:02}T{hour:02}:00", node) for day, node in ((6, 48), (7, 70)) for hour in range(24)]
    tables = {
        "market": "key,value\ntimezone,America/Toronto\n",
        "resources": "resource,participant,capacity_mw,bus\nG,Alder,500,NODE\n",
        "offers": "resource,price,mw\nG,20,100\nG,60,150\n",
        "demand": "time,mw\n" + "".join(f"{time},50\n" for time, _ in hours),
        "schedules": "time,resource,mw,dispatch_mw\n"
        + "".join(f"{time},G,150,{100 if node < 60 else 150}\n" for time, node in hours),
        "prices": "time,location,kind,price\n"
        + "".join(f"{time},system,market,70\n{time},NODE,shadow,{node}\n" for time, node in hours),
    }
    (folder := tmp_path / "files").mkdir()
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    api.import_files(tmp_path / "node.olcase", folder)
    return tmp_path / "node.olcase"


@pytest.fixture
def trial(tmp_path):
    """In that case it earns $13,500 an hour, of which $3,000 is CMSC on the first day."""
    path = tmp_path / "trial.toml"
    path.write_text(f'location = "NODE"\nstart_mw = 300\n[[offer_sets]]\nenergy = "{body()}"\n', encoding="utf-8")
    return path

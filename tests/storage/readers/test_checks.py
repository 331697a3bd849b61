import pytest

UNITS = "resource,participant,capacity_mw"
DATED = "resource,marginal_cost,valid_from,valid_to"
CONTRACTS = "resource,kind,price,share,valid_from,valid_to"


def lines(text):
    return text.replace(" | ", "\n") + "\n"


@pytest.mark.parametrize(
    ("table", "text", "fault"),
    [
        ("market", "key,value | timezone,Mars", "row 2, column value: 'Mars' is not a valid timezone"),
        ("market", "key,value | price_caps,10", "'price_caps' is not a setting, but it is close to price_cap"),
        ("market", "key,value | price_floor,3000", "row 2, column value: '3000' cannot be taken"),
        ("resources", f"{UNITS} | G3,,5", "row 2, column participant: the empty cell needs a value"),
        ("resources", f"{UNITS},kind | G3,A,5,plant", "Give one of generator, import, export, load"),
        ("resources", f"{UNITS},min_mw | G3,A,5,6", "column min_mw: '6' is above the capacity_mw of 5"),
        ("resources", f"{UNITS} | G3,A,5 | G3,A,6", "row 3, column capacity_mw: '6' contradicts 5 in resources.csv"),
        ("resources", f"{UNITS},parent | G3,A,5,P | G4,A,5,Q", "row 3, column parent: 'Q' is a second parent for A"),
        ("resources", f"{UNITS},parent | G3,A,5,B | G4,B,5,C | G5,C,5,A", "in a circle"),
        ("resources", f"{UNITS},plant | G3,A,5,P | G4,B,5,P", "row 3, column participant: 'B' is not A"),
        (
            "resources",
            f"{UNITS},plant | G0,Birch,5,G1",
            "is not Alder (the case), who has another unit of the plant G1",
        ),
        ("offers", "resource,price,mw | G9,1,1", "column resource: 'G9' is not a resource in the resources table"),
        ("offers", "resource,price,mw | G1,9,90 | G1,10,50", "row 2, column price: '9' is below 10"),
        ("offers", "resource,price,mw | X1,9,50 | X1,10,90", "row 3, column price: '10' is above 9"),
        ("offers", "resource,price,mw | G1,9,50 | G1,10,50", "running totals, not block sizes"),
        ("offers", "resource,price,mw | G1,9,-1", "'-1' is below 0"),
        ("offers", "resource,price,mw,lead_hours | G1,9,1,3", "a row with no stage"),
        ("positions", "participant,kind,mw,price | Cedar,cfd,1,1", "'Cedar' is not a participant"),
        ("plant_limits", "plant,max_mw | Falls,1", "'Falls' is not a plant"),
        ("plant_limits", "plant,min_mw,max_mw | G1,2,1", "above the row's max_mw"),
        ("costs", "resource,marginal_cost,b | G1,1,1", "Give one form of cost"),
        ("costs", "resource,a,b | G1,1,", "column b: the empty cell leaves the row with no cost"),
        ("costs", f"{DATED} | G1,1,2025-02-01,2025-01-31", "is before valid_from"),
        ("costs", f"{DATED} | G1,1,,2025-01-31 | G1,2,2025-01-31,", "row 3, column valid_from: '2025-01-31' overlaps"),
        ("costs", f"{DATED} | G1,1,2025-01-31T12:00,", "takes whole days"),
        ("contracts", f"{CONTRACTS} | G1,rebate,,,,", "a rebate contract with no price"),
        ("contracts", f"{CONTRACTS} | G1,nug,,1.5,,", "'1.5' is above 1"),
        ("contracts", f"{CONTRACTS} | G1,nug,,0.6,, | G1,opa,,0.5,2025-01-01,", "row 3, column share: '0.5' puts more"),
        (
            "contracts",
            f"{CONTRACTS} | G1,nug,,1,, | G1,nug,,0.5,2025-01-01,2025-01-31 | G1,opa,,0.5,2025-01-01,",
            "under contract at once from 2025-02-01",
        ),
    ],
)
def test_refused(desk, case, table, text, fault):
    assert fault in desk.refusal(case, **{table: lines(text)})


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("resources", f"{UNITS},parent | G3,A,5,A | G4,B,5,A | G5,B,5,"),
        ("resources", f"{UNITS},plant,valid_from | G3,A,5,P, | G4,A,5,P, | G3,B,5,P,2025-02-01 | G4,B,5,P,2025-02-01"),
        ("offers", "resource,price,mw | G1,-5,0 | G1,-5,50 | G2,0,0 | X1,90,10 | X1,80,20"),
        ("offers", "resource,price,mw,product | X1,1,10,or30 | X1,2,20,or30"),
        ("reference_levels", "resource,price,mw | G1,10,50 | G1,9,90"),
        ("costs", f"{DATED} | G1,1,, | G1,2,2025-01-01,2025-01-31 | G1,3,2025-02-01,"),
        ("contracts", f"{CONTRACTS} | G1,nug,,,,2024-12-31 | G1,opa,,0.7,2025-01-01, | G1,rebate,9,0.3,2025-01-01,"),
        ("positions", "participant,kind,mw,price | Alder,cfd,1,1 | Alder,cfd,1,1"),
    ],
)
def test_every_row_is_taken(desk, case, table, text):
    assert len(desk.read(case, **{table: lines(text)}).tables[table]) == text.count("|")


@pytest.mark.parametrize(
    ("table", "text", "note"),
    [
        ("market", "key,value | analyst,Kim", "analyst will be kept but not used"),
        ("offers", "resource,price,mw | G1,10,101", "above capacity for G1"),
        ("offers", "resource,price,mw | G1,2001,10", "outside the floor of -2000 and the cap of 2000"),
        ("costs", "resource,b | G1,7", "no fuel price for G1 (no fuel)"),
        ("resources", f"{UNITS},fuel | H1,A,5,Hydro", "get no water tests: H1"),
        ("demand", "time,zone,mw | 2025-01-06T00:00,,9 | 2025-01-06T00:00,West,4", "taken as the total"),
        ("prices", "time,price | 2025-01-06T00:00,9 | 2025-01-06T03:00,4", "1 gap, of 2 h"),
        ("demand", "time,mw | 2025-01-06,9 | 2025-01-07,4", "has dates only"),
    ],
)
def test_noted(desk, case, table, text, note):
    assert note in desk.notes(case, **{table: lines(text)})


def test_a_sound_file_gets_no_note(desk, case):
    assert desk.notes(case, demand="time,mw\n2025-01-06T00:00,9\n", offers="resource,price,mw\nG1,10,100\n") == ""


def test_a_case_with_no_resources_says_so_once(desk):
    message = desk.refusal(offers="resource,price,mw\nG1,1,1\nG2,1,1\n")
    assert message.count("the case has no resources table. Import one together") == 1


def test_validity_is_checked_against_the_case(desk, case):
    held = desk.holding(case, costs=f"{DATED}\nG1,1,2025-02-01,2025-02-28\n")
    assert "column valid_from" in desk.refusal(held, costs=f"{DATED}\nG1,2,2025-02-28,\n")
    assert "column valid_to" in desk.refusal(held, costs=f"{DATED}\nG1,2,,2025-02-01\n")
    assert len(desk.read(held, costs=f"{DATED}\nG1,2,2025-02-01,2025-03-31\n").tables["costs"]) == 1


def test_files_of_one_batch_may_repeat_but_not_contradict_each_other(desk, case):
    curve = "resource,price,mw\nG1,20,90\nG1,10,50\n"
    batch = desk.read(case, offers_1=curve, offers_2=curve)
    assert desk.rows(batch, "offers", "price", "mw") == [(10, 50), (20, 90)]
    assert "2 rows of offers repeated" in batch.notes[0]
    assert "differs from the one" in desk.refusal(case, offers_1=curve, offers_2="resource,price,mw\nG1,30,95\n")
    assert "differs from the one" in desk.refusal(case, offers_1=curve, offers_2="resource,price,mw\nG1,10,50\n")
    load = "time,mw\n2025-01-06T00:00,9\n"
    assert "b.csv, row 2, column mw: '8' contradicts 9 in a.csv" in desk.refusal(a=load, b=load.replace(",9", ",8"))

import pytest

UNITS = "resource,participant,capacity_mw,kind,zone,storage_mwh\nG,A,9,,North,\nS,A,9,storage,South,20\n"
DEMAND = "time,zone,mw\n2025-06-24T15:00,North,5\n2025-06-24T15:00,South,5\n"
LINK = "link,from_zone,to_zone,limit_mw,reverse_limit_mw,time"
ZONES = {"resources": UNITS, "demand": DEMAND, "links": f"{LINK}\nL,North,South,5,,\n"}
AT = "2025-06-24T15:00"


@pytest.mark.parametrize(
    ("table", "text", "said"),
    [
        ("links", f"{LINK} | L,North,Suoth,5,,", "row 2, column to_zone: 'Suoth' is the zone of no resource"),
        ("links", f"{LINK} | L,North,North,5,,", "is its from_zone too"),
        ("links", f"{LINK} | L,North,South,6,-5,", "column reverse_limit_mw: '-5' is negative"),
        ("links", f"{LINK} | L,North,South,-6,5,{AT}", "column limit_mw: '-6' is negative"),
        ("links", f"{LINK} | L,North,South,5,, | L,South,North,5,,{AT}", "has other zones in another row"),
        ("branches", "branch,from_bus,to_bus,reactance | AB,A,B,0.1", "'North' is not one bus"),
        ("linear_constraints", "constraint,member,limit_mw | C,H,5", "'H' is neither a resource nor a link"),
        ("linear_constraints", "constraint,member,limit_mw | L,G,5", "a link too"),
        ("linear_constraints", "constraint,member,limit_mw | C,G,5 | C,L,6", "one of several limits"),
        ("offers", "resource,price,mw,product | G,5,5,charge", "column product: 'charge' is only for storage"),
        ("offers", "resource,price,mw,product | S,5,5,charge | S,6,9,charge", "row 3, column price: '6' is above 5"),
        ("factors", "resource,participant,loss_factor | G,A,0", "'0' is below 0.1"),
        ("factors", "resource,participant,efficiency | S,A,85", "'85' is above 1"),
        ("factors", "resource,participant,efficiency | G,A,0.8", "is only for storage"),
        ("initial_states", "resource,stored_mwh | S,21", "is above the resource's storage_mwh"),
        ("demand", f"time,mw,wind_and_solar_mw,solar_mw | {AT},5,1,2", "of which it is a part"),
    ],
)
def test_errors_name_their_cell(desk, table, text, said):
    assert said in desk.refusal(**ZONES | {table: text.replace(" | ", "\n")})


def test_what_is_allowed(desk):
    batch = desk.read(
        **ZONES
        | {
            "links": f"{LINK}\nL,NORTH,Hub,-2,5,{AT}\nM,Hub,South,5,,\n",
            "linear_constraints": "constraint,member,limit_mw\nC,G,5\nC,L,\n",
            "facility_limits": f"facility,time,limit_mw\nC,{AT},-1\nM,{AT},4\n",
        },
        offers="resource,price,mw,product\nS,6,5,charge\nS,5,9,charge\n",
    )
    assert desk.rows(batch, "links", "from_zone") == ["North", "Hub"]
    assert any("forces that much flow" in note for note in batch.notes)

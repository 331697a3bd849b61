"""Small files in AEMO's layouts. The units, their owners and all figures are invented."""

import io

import pandas as pd

from tests.storage.readers.test_containers import workbook

DAY = "2019/03/05 00:00:00"
PRICES = ",".join(f"PRICEBAND{band}" for band in range(1, 11))
BANDS = ",".join(f"BANDAVAIL{band}" for band in range(1, 11))
LADDER = "-900,0,18,45,90,180,270,900,9000,13000"


def bands(**mw):
    """As in `bands(b3=50)`."""
    return ",".join(str(mw.get(f"b{band}", 0)) for band in range(1, 11))


def report(*tables):
    """Each table is its package and name, its header, and its rows."""
    lines = ["C,NEMP.WORLD,TEST,AEMO,PUBLIC,2019/03/06,04:05:35,1,,1"]
    for name, header, *rows in tables:
        lines += [f"I,{name},1,{header}", *(f"D,{name},1,{row}" for row in rows)]
    return "\r\n".join([*lines, f'C,"END OF REPORT",{len(lines) + 1}', ""])


def plain(table):
    return "\n".join(table[1:]) + "\n"


def parquet(table):
    """As a data tool leaves it: single precision, real timestamps and categories."""
    frame = pd.read_csv(io.StringIO(plain(table)))
    for name, column in frame.items():
        if "DATE" in name or name == "FIRSTDISPATCH":
            frame[name] = pd.to_datetime(column)
        else:
            frame[name] = column.astype("float32" if column.dtype.kind in "if" else "category")
    return frame.to_parquet()


def at(clock, day="2019/03/05"):
    return f"{day} {clock}:00"


FIRST, UNUSED, REBID = at("11:00", "2019/03/04"), at("09:00", "2019/03/04"), at("04:12")
VERSIONS = (
    "YESTBID,BIDDAYOFFER",
    f"SETTLEMENTDATE,DUID,BIDTYPE,BIDOFFERDATE,FIRSTDISPATCH,REBIDEXPLANATION,{PRICES}",
    f"{DAY},ASH1,ENERGY,{UNUSED},,Draft,{LADDER}",
    f"{DAY},ASH1,ENERGY,{FIRST},{at('04:05')},Daily,{LADDER}",
    f'{DAY},ASH1,ENERGY,{REBID},{at("04:20")},"0410 P mill trip,  SL",{LADDER}',
    f"{DAY},ASH1,RAISE6SEC,{FIRST},{at('04:05')},Daily,0,1,2,3,4,5,6,7,8,9",
    *(f"{DAY},{unit},ENERGY,{FIRST},{at('04:05')},Daily,{LADDER}" for unit in ("ELM1", "PUMP9", "GALE1")),
)
PERIODS = (
    "YESTBID,BIDPEROFFER",
    f"SETTLEMENTDATE,DUID,BIDTYPE,BIDOFFERDATE,PERIODID,MAXAVAIL,FIXEDLOAD,ROCUP,ROCDOWN,{BANDS}",
    f"{DAY},ASH1,ENERGY,{UNUSED},1,200,,50,40,{bands(b1=200)}",
    f"{DAY},ASH1,ENERGY,{FIRST},1,200,,50,40,{bands(b3=150, b4=100)}",
    f"{DAY},ASH1,ENERGY,{REBID},1,180,,50,40,{bands(b3=50, b8=200)}",
    f"{DAY},ASH1,RAISE6SEC,{FIRST},1,7,,0,0,{bands(b1=7)}",
    f"{DAY},ELM1,ENERGY,{FIRST},1,300,,90,90,{bands(b5=300)}",
    f"{DAY},PUMP9,ENERGY,{FIRST},1,30,,90,90,{bands(b2=20, b7=10)}",
    f"{DAY},GALE1,ENERGY,{FIRST},1,100,,90,90,{bands(b1=100)}",
)
ENDS = [at(f"04:{minute:02}") for minute in range(5, 35, 5)]
PRICE = (
    "DISPATCH,PRICE",
    "SETTLEMENTDATE,RUNNO,REGIONID,INTERVENTION,RRP",
    *(
        f"{end},1,{region},{run},{price}"
        for end in ENDS
        for region in ("VIC1", "SA1")
        for run, price in ((0, 90), (1, 7))
    ),
)
REGIONSUM = (
    "DISPATCH,REGIONSUM",
    "SETTLEMENTDATE,RUNNO,REGIONID,INTERVENTION,TOTALDEMAND,UIGF",
    *(f"{end},1,{row}" for end in ENDS for row in ("VIC1,0,60,0", "SA1,0,200,40")),
)
FLOWS = (
    "DISPATCH,INTERCONNECTORRES",
    "SETTLEMENTDATE,INTERCONNECTORID,INTERVENTION,MWFLOW,MWLOSSES,MARGINALLOSS,EXPORTLIMIT,IMPORTLIMIT",
    *(f"{end},V-SA,0,0,0,1,50,-80" for end in ENDS),
)
CONSTRAINTS = ("DISPATCH,CONSTRAINT", "SETTLEMENTDATE,CONSTRAINTID,RHS", f"{ENDS[0]},V>>X,5")
_UNITS = [
    ["Participant", "Region", "Dispatch Type", "Classification", "Fuel Source - Descriptor", "DUID", "Max Cap (MW)"],
    ["Alder Ltd", "VIC1", "Generator", "Scheduled", "Brown Coal", "ASH1", 250],
    ["Alder Ltd", "VIC1", "Generator", "Scheduled", "Brown Coal", "ASH1", "-"],
    ["Birch Ltd", "SA1", "Generator", "Scheduled", "Water", "ELM1", 300],
    ["Birch Ltd", "SA1", "Load", "Scheduled", "-", "PUMP9", 30],
    ["Cedar Ltd", "SA1", "Generator", "Semi-Scheduled", "Wind", "GALE1", 100],
    ["Cedar Ltd", "SA1", "Generator", "Non-Scheduled", "Wind", "TINY1", 2],
]
REGISTRATION = workbook(
    Ceasing=[["Participant", "Region", "Capacity", "Time"], ["Oak", "SA1", 5, "soon"]], Units=_UNITS
)
LOSS_FACTORS = workbook(
    Victoria=[
        ["Location", "TNI", "2018-19 MLF"],
        ["Ashby", "VASH", 1.2],
        [],
        ["Location", "DUID", "2018-19 MLF", "2017-18 MLF"],
        ["Ash", "ASH1", 0.9, 0.5],
    ]
)
OF_2019 = {
    "bids.CSV": report(VERSIONS, PERIODS),
    "dispatch.CSV": report(PRICE, CONSTRAINTS, REGIONSUM, FLOWS),
    "list.xlsx": REGISTRATION,
    "factors.xlsx": LOSS_FACTORS,
}

_DAY, _END = "2025/02/03 00:00:00", "2025/02/03 18:05:00"
_BIDDERS = {
    "CELL1,GEN": ("BIRCH", 40, bands(b7=50)),
    "CELL1,LOAD": ("BIRCH", 30, bands(b3=25, b5=25)),
    "ASH1,GEN": ("ALDER", 200, bands(b4=200)),
    "RAY1,GEN": ("ALDER", 60, bands(b1=60)),
    "RAY2,GEN": ("BIRCH", 20, bands(b1=20)),
}
OF_2025 = {
    "BIDDAYOFFER_D": (
        "BID,BIDDAYOFFER_D",
        f"SETTLEMENTDATE,DUID,DIRECTION,BIDTYPE,PARTICIPANTID,{PRICES}",
        *(f"{_DAY},{who},ENERGY,{owner},{LADDER.replace('-900', '-966.4')}" for who, (owner, *_) in _BIDDERS.items()),
    ),
    "BIDPEROFFER_D": (
        "BID,BIDPEROFFER_D",
        f"SETTLEMENTDATE,DUID,DIRECTION,BIDTYPE,INTERVAL_DATETIME,MAXAVAIL,FIXEDLOAD,{BANDS}",
        *(f"{_DAY},{who},ENERGY,{_END},{most},0,{mw}" for who, (_, most, mw) in _BIDDERS.items()),
    ),
    "DISPATCHREGIONSUM": (
        "DISPATCH,REGIONSUM",
        "SETTLEMENTDATE,REGIONID,TOTALDEMAND,SS_SOLAR_AVAILABILITY,SS_WIND_AVAILABILITY",
        f"{_END},NSW1,100,40,0",
        f"{_END},QLD1,0,0,0",
    ),
    "PRICE_AND_DEMAND": ("", "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", f"NSW1,{_END},100,50,TRADE"),
    "DUDETAILSUMMARY": (
        "PARTICIPANT_REGISTRATION,DUDETAILSUMMARY",
        "DUID,START_DATE,REGIONID,DISPATCHTYPE,TRANSMISSIONLOSSFACTOR,DISTRIBUTIONLOSSFACTOR,SECONDARY_TLF",
        "ASH1,2020/07/01,NSW1,GENERATOR,0.5,1,",
        "ASH1,2024/07/01,NSW1,GENERATOR,0.75,1.2,",
        "ASH1,2025/07/01,NSW1,GENERATOR,0.6,1,",
        "CELL1,2024/07/01,NSW1,BIDIRECTIONAL,1.02,1,0.96",
        *(f"{unit},2024/07/01,NSW1,GENERATOR,1,1," for unit in ("RAY1", "RAY2", "GONE1")),
    ),
    "DUALLOC": ("PARTICIPANT_REGISTRATION,DUALLOC", "DUID,GENSETID", "RAY2,RAYSET"),
    "GENUNITS": ("PARTICIPANT_REGISTRATION,GENUNITS", "GENSETID,CO2E_ENERGY_SOURCE", "RAY1,Solar", "RAYSET,Solar"),
    "STATION": ("PARTICIPANT_REGISTRATION,STATION", "STATIONID,STATIONNAME", "ASH,Ash Power Station"),
    "INTERCONNECTORCONSTRAINT": (
        "MARKET_CONFIG,INTERCONNECTORCONSTRAINT",
        "INTERCONNECTORID,EFFECTIVEDATE,VERSIONNO,FROMREGIONLOSSSHARE,LOSSFLOWCOEFFICIENT,IMPORTLIMIT,EXPORTLIMIT",
        "NSW1-QLD1,2024/07/01,2,0.6,0.0002,2400,2200",
        "NSW1-QLD1,2024/07/01,1,0.1,0.0009,2400,2200",
        "NSW1-QLD1,2025/07/01,1,0.3,0.0005,2400,2200",
        "V-SN,2007/07/01,1,0.5,0.0001,2000,2000",
    ),
}

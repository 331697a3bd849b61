"""A few invented rows in each operator's layout."""

from pathlib import Path

from tests.storage.readers.test_isone import report, row

PUBLISHED = Path(__file__).with_name("published")


def sample(folder):
    return next((PUBLISHED / folder).iterdir()).read_text()


def _ieso(title, header, *rows):
    padding = "," * header.count(",")
    titles = [f"\\\\{text}{padding}" for text in (title, "Created at 2022-01-31 08:02:12", "For 2021")]
    return "\n".join([*titles, header, *rows]) + "\n"


# Ontario keeps standard time, so the day on which its neighbours' clocks go forward has an hour ending 3.
HOEP = _ieso(
    "Yearly HOEP OR Predispatch Report",
    "Date,Hour,HOEP,Hour 1 Predispatch,Hour 2 Predispatch,Hour 3 Predispatch,OR 10 Min Sync,OR 10 Min non-sync,"
    "OR 30 Min",
    '2021-03-14,3,"1,822.95",21.5,22,23,1.5,0.25,0.125',
    "2021-07-20,24,-3,,,,0,4,5",
)
DEMAND = _ieso(
    "Hourly Demand Report", "Date,Hour,Market Demand,Ontario Demand", "2021-07-20,1,900,700", "2021-07-20,2,950,710"
)
ZONAL = _ieso(
    "Hourly Zonal Demand Report",
    "Date,Hour,Ontario Demand,Northwest,Northeast,Ottawa,East,Toronto,Essa,Bruce,Southwest,Niagara,West,"
    "Zone Total,Diff",
    "2021-07-20,2,712,1,2,3,4,655,6,7,8,9,10,705,-7",
    "2021-07-20,3,720,1,2,3,4,665,6,7,8,9,10,715,-5",
)


def _day(generator, fuel, measurement, first, last):
    return f"2021-12-13,{generator},{fuel},{measurement},{first},{' ,' * 22}{last},"


MONTH = _ieso(
    "Generator Output Capability Month Report",
    "Delivery Date,Generator,Fuel Type,Measurement," + ",".join(f"Hour {hour}" for hour in range(1, 25)),
    _day("FALLS", "HYDRO", "Capability", 11, 12),
    _day("FALLS", "HYDRO", "Output", 13, " "),
    _day("RIDGE", "WIND", "Available Capacity", 60, 55),
    _day("RIDGE", "WIND", "Forecast", 99, 22),
    _day("RIDGE", "WIND", "Output", 0, 25),
)


def _generator(name, fuel, *series):
    groups = ("Outputs", "Output"), ("Capabilities", "Capability"), ("Capacities", "AvailCapacity")
    text = f"<Generator>\n<GeneratorName>{name}</GeneratorName><FuelType>{fuel}</FuelType>\n"
    for (group, tag), values in zip(groups, series, strict=True):
        figures = ["" if mw is None else f"<EnergyMW>{mw}</EnergyMW>" for mw in values]
        hours = [f"<{tag}><Hour>{hour}</Hour>{mw}</{tag}>\n" for hour, mw in zip((1, 24), figures, strict=True)]
        text += f"<{group}>{''.join(hours)}</{group}>"
    return text + "</Generator>"


DAY_XML = (
    '<?xml version="1.0"?>\n<IMODocument xmlns="http://www.theIMO.com/schema"><IMODocBody><Date>2021-12-13</Date>'
    "<Generators>"
    + _generator("FALLS", "HYDRO", (13, None), (11, 12), (14, 14))
    + _generator("RIDGE", "WIND", (0, 25), (99, 22), (60, 55))
    + "</Generators></IMODocBody></IMODocument>"
)


def _zone(name, **prices):
    text = f"<IntertieZonalPrices><IntertieZoneName>{name}</IntertieZoneName>\n"
    for kind, by_interval in prices.items():
        text += f"<Prices><PriceType>{kind}</PriceType>\n"
        for interval, price in by_interval.items():
            text += f"<IntervalPrice><Interval>{interval}</Interval><MCP>{price}</MCP></IntervalPrice>\n"
        text += "</Prices>"
    return text + "</IntertieZonalPrices>"


PRICES_XML = (
    '<?xml version="1.0"?>\n<Document xmlns="http://www.ieso.ca/schema"><DocBody>'
    "<DeliveryDate>2019-04-13</DeliveryDate><DeliveryHour>9</DeliveryHour>"
    + _zone("Ontario", **{"Energy": {1: -0.02, 12: 30}, "10S": {1: 3}, "10N": {1: 2}, "30R": {1: 1}})
    + _zone("Quebec  X2Y", Energy={2: 7})
    + "</DocBody></Document>"
)

BIDS = """\
Masked Gen ID,Date Time,Duration,Market,Upper Oper Limit,Spare,Spare,Bid Curve Format,Dispatch MW1,Dispatch MW2,\
Dispatch MW3,Dispatch $/MW1,Dispatch $/MW2,Dispatch $/MW3,Masked Bidder ID
     11, 13DEC2019:05:00:00, 1, DAM,   50.0, , , CURVE,   20.0,   60.0,   70.0,    .00,  25.50, 999.00, 901
     11, 13DEC2019:05:00:00, 1, HAM,   80.0, , , CURVE,   20.0,   60.0, ,  -5.00,  30.00, , 902
     22, 13DEC2019:06:00:00, 1, DAM,   15.0, , , CURVE, , , , , , , 901
     33, 13DEC2019:06:00:00, 1, DAM,   40.0, , , CURVE, -310.0,     .0,   30.0,   1.00,   2.00,   3.00, 901
"""
LBMP = """\
Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)
11/03/2019 00:00,N.Y.C.,61761,21.50,1.00,-10.50
11/03/2019 00:00,WEST,61752,9.50,-0.50,0.00
11/03/2019 01:00,N.Y.C.,61761,12.00,1.00,0.00
11/03/2019 01:00,WEST,61752,10.25,-0.50,0.25
11/03/2019 01:00,N.Y.C.,61761,13.00,1.00,0.00
11/03/2019 01:00,WEST,61752,11.50,-0.50,0.00
"""
LOAD = """\
"Time Stamp","Time Zone","Name","PTID","Load"
"11/03/2019 01:50:00","EDT","WEST",61752,100.5
"11/03/2019 01:55:00","EDT","WEST",61752,100
"11/03/2019 01:56:00","EDT","WEST",61752,200
"11/03/2019 01:05:00","EST","WEST",61752,300
"11/03/2019 03:00:00","EST","WEST",61752,400
"""
MERIT = """\
date,he,alberta_internal_load,pool_price,import_export,Capacity,asset_id,block_number,price,from,to,size,available_mw,\
dispatched,dispatched_mw,Plant_Fuel
2024-01-13,01,500,54.58,NA,400,GN1,2,90,150,400,250,100,N,0,COAL
2024-01-13,01,500,54.58,NA,400,GN1,0,0,0,100,100,80.5,Y,80.5,COAL
2024-01-13,01,500,54.58,NA,400,GN1,1,40,100,150,50,0,Y,0,COAL
2024-01-13,01,500,54.58,I,NA,TIE,0,0,0,25,25,25,Y,25,IMPORT
2024-01-13,02,490,999.99,NA,400,GN1,0,7,0,100,100,0,Y,0,COAL
"""
CLEANED = """\
datetime,demand_mw,is_imputed,impute_method
2024-03-10 01:00:00,110.5,False,original
2024-03-10 02:00:00,109,True,interp_time
2024-03-10 03:00:00,107,False,original
2024-03-13 04:00:00,108,True,lag168
"""
FUEL = "Date,Price\n2018-01-04,4.65\n2018-01-05,\n2018-01-18,2.89\n"
ISO_NE = report(row(blocks="5,40,6.5,30,,"), row(hour="02", asset=12), market="Day-Ahead")

TABLES = {
    "hoep": HOEP,
    "ontario": DEMAND,
    "zonal": ZONAL,
    "month": MONTH,
    "bids": BIDS,
    "20191103damlbmp_zone": LBMP,
    "20191103pal": LOAD,
    "merit": MERIT,
    "isone_clean": CLEANED,
    "daily": FUEL,
    "hbdayaheadenergyoffer": ISO_NE,
}
XML = {"day.xml": DAY_XML, "hour.xml": PRICES_XML}

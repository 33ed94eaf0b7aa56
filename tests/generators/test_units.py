"""The same problem in other words and units is read as that problem, or refused with a remedy."""

import math

import numpy as np
import pytest

from lexiroute.solvers.core.errors import InputError

MILE = 1.609344
PLANE = ["name,x,y", "Depot,0,0", "Alder,3,4", "Birch,6,8", "Cedar,0,5"]
GLOBE = ["name,lat,lon", "Depot,40.1,-93.1", "Alder,40.2,-93", "Birch,40.3,-93.2", "Cedar,40,-93"]
MINUTES = [[420, 1140], [540, 630], [780, 915], [0, math.inf]]


def sheet(columns, places=PLANE):
    """`columns` has the headings and then each row's cells, with a bar between the rows."""
    return "".join(f"{a},{b}\n" for a, b in zip(places, columns.split("|"), strict=True))


@pytest.mark.parametrize(
    "columns",
    [
        "window|7:00 AM-7:00 PM|9:00-10:30 AM|1:00-3:15 PM|",
        "window|7am-7pm|9-10:30am|1 - 3:15 p.m.|any time",
        "Slot|7 AM to 7|9am–10.30am|1pm-3:15|All day",
        "Time window|0700-1900|0900-1030|1300-1515|",
        "Time window|700-1900|900-1030|1300-1515|",
        "when|0700 - 1900|0900 - 1030|1300 - 1515|n/a",
        "from,to|0700,1900|0900,1030|1300,1515|,",
        "from (hhmm),to (hhmm)|700,1900|900,1030|1300,1515|,",
        "open,close|07.00,19.00|09.00,10.30|13.00,15.15|,",
        "Zeitfenster|7-19 Uhr|9.00-10.30 Uhr|13:00 bis 15:15|ganztags",
        "Créneau|7h-19h|9h à 10h30|13h00-15h15|",
        "Hora inicio,Hora fin|7:00,19:00|9:00,10:30|13:00,15:15|,",
        "Dalle,Alle|7:00,19:00|9:00,10:30|13:00,15:15|,",
        "开始时间,结束时间|上午7:00,下午7:00|9時00分,10時30分|午後1:00,15：15|,",
        "Opens,Deadline|7:00,7 PM|9:00,10:30 AM|1:00,3:15 PM|,EOD",
        "Ready,Due by|7:00,19:00|9:00,10:30|13:00,15:15|-,End of day",
        "earliest,cut-off|7:00,19:00|9:00,10:30|13:00,15:15|any,COB",
        "tw_lb,tw_ub|7:00,19:00|9:00,10:30|13:00,15:15|,",
        "start,end|2026-04-01T07:00:00Z,2026-04-01T19:00:00Z|2026-04-01T09:00Z,2026-04-01T10:30Z"
        "|2026-04-01T15:00:00+02:00,2026-04-01T10:15:00.000-05:00|,",
        "start,end|2026-04-01 07:00:00-05:00,2026-04-01 19:00:00-05:00"
        "|2026-04-01T09:00-0500,2026-04-01T10:30-0500|2026-04-01T13:00-05,2026-04-01T15:15-05|,",
        "start,end|7:00 CET,19:00 CET|9:00 CET,10:30 CET|13:00,15:15 CET|,",
        "window|1 Apr 2026 07:00-19:00|1 Apr 2026 9:00 - 10:30|01.04.2026 13:00-15:15|",
        "Date,from,to|4/1/2026,7:00,19:00|4/1/2026,9:00,10:30|4/1/2026,13:00,15:15|,,",
    ],
)
def test_clock_times_in_many_spellings(read, columns):
    problem = read(sheet(columns), "s.csv", speed=30)
    assert (problem.windows.tolist(), problem.travel_time[0, 1]) == (MINUTES, 10)


@pytest.mark.parametrize(
    "headings",
    [
        *("time_window_lower,time_window_upper", "TW lower bound,TW upper bound", "EAR,LAT"),
        *("twMin,twMax", "window_lo,window_hi", "ET,LT", "Zeitfensterbeginn,Zeitfensterende"),
        *("min_arrival,max_arrival", "Ventana inicio,Ventana fin", "最早时间,最晚时间"),
    ],
)
def test_numbers_as_windows(read, headings):
    text = sheet(
        f"{headings}|420,1140|540,630|780,915|,", GLOBE if "EAR" not in headings else PLANE
    )
    assert read(text, "s.csv").windows.tolist() == MINUTES


@pytest.mark.parametrize(
    ("columns", "windows"),
    [
        ("Deadline||10:30|EOD|EOD", [[0, math.inf], [0, 630], [0, math.inf], [0, math.inf]]),
        (
            "window||by noon|after 2pm|18:00-0:00",
            [[0, math.inf], [0, 720], [840, math.inf], [1080, 1440]],
        ),
        ("window||11:00-1:00 PM|12-2pm|6-7am", [[0, math.inf], [660, 780], [720, 840], [360, 420]]),
        *(
            (f"Due date||{day}|{day}|", [[0, math.inf], [0, 1440], [0, 1440], [0, math.inf]])
            for day in ("2026-03-09", "09.03.2026", "9-Mar-26", "2026-03-09 00:00:00")
        ),
        *(
            (
                f"open,close|{a} 20:00,{b} 06:00|{a} 23:30,{b} 00:00|{b} 1:00 AM,{b} 2:00 AM|,{b}",
                [[1200, 1800], [1410, 1440], [1500, 1560], [0, 2880]],
            )
            for a, b in [
                ("2026-12-31", "2027-01-01"),
                ("03/09/2026", "03/10/2026"),
                ("09/03/2026", "10/03/2026"),
                ("Mon 9 Mar 2026", "Tue 10 Mar 2026"),
            ]
        ),
    ],
)
def test_deadlines_and_dates(read, columns, windows):
    assert read(sheet(columns), "s.csv", speed=30).windows.tolist() == windows


@pytest.mark.parametrize(
    "column",
    [
        "Offload time (min)|0|3|4.5|90",
        "Drop time (mins)||3|4.5|90",
        "Minutes per stop||3|4.5|90",
        "Time at customer [s]||180|270|5400",
        "Temps de déchargement (min)||3|4.5|90",
        "Tiempo de servicio (horas)||0.05|0.075|1.5",
        "Entladedauer||3 min|270 sec|1.5 Std",
        "service time (mm:ss)||03:00|04:30|90:00",
        "service_mm_ss||3:00|4:30|1:30:00",
        "Unloading (min:sec)||3:00|4:30|90:00",
        "service||PT3M|PT4M30S|PT1H30M",
        "service|0 days 00:00:00|0 days 00:03:00|0 days 00:04:30|0 days 01:30:00",
        "dwell||3m|4 min 30 s|1h30",
        "服务时间(分钟)||3|4.5|90",
    ],
)
def test_service_times_in_many_spellings(read, column):
    text = sheet(
        "|".join(map(",".join, zip(["due", *["19:00"] * 4], column.split("|"), strict=True)))
    )
    assert read(text, "s.csv", speed=30).service_time == pytest.approx([0, 3, 4.5, 90])


@pytest.mark.parametrize(
    ("above", "options", "km_an_hour"),
    [
        ("", {"speed": 40}, 40),
        ("", {"speed": "40km/h"}, 40),
        ("", {"speed": "25 MPH"}, 25 * MILE),
        ("", {"speed": "10 m/s"}, 36),
        ("", {"speed": "0.5km/min"}, 30),
        ("Speed (mph),20\n", {}, 20 * MILE),
        ("Average speed: 20 miles per hour\n", {}, 20 * MILE),
        ("speed_kmh,50\n", {}, 50),
        ("Speed,10,m/s\n", {}, 36),
    ],
)
def test_a_speed_is_converted_to_the_distances(read, above, options, km_an_hour):
    problem = read(above + sheet("due|19:00|9:00||", GLOBE), "s.csv", **options)
    assert problem.travel_time == pytest.approx(60 * problem.distance / km_an_hour)


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ("due|19:00|||", {"speed": 40, "max_length": "8h"}, {"max_length": 480}),
        (
            "due|19:00|||",
            {"speed": 40, "max_length": "7h30", "due": "600min"},
            {"max_length": 450, "due": 600},
        ),
        ("due|19:00|||", {"speed": 40, "service_time": "90s"}, {"service_time": 1.5}),
        ("due (min)|600|||", {"speed": "60km/h", "max_length": "2 hours"}, {"max_length": 120}),
        ("due (h)|19|||", {"speed": 40, "max_length": "90min"}, {"max_length": 1.5}),
        ("zip|1|2|3|4", {"max_length": "100mi"}, {"max_length": 100 * MILE}),
        ("zip|1|2|3|4", {"max_length": "8h", "speed": 50}, {"max_length": 8}),
        ("Weight (kg)|0|1|2|3", {"capacity": "1.1t"}, {"capacity": 1100}),
        ("Volume (l)|0|1|2|3", {"capacity": "2 m³"}, {"capacity": 2000}),
        ("Weight (lb)|0|1|2|3", {"capacity": "453.59237kg"}, {"capacity": 1000}),
    ],
)
def test_a_limit_is_converted_to_the_sheets_unit(read, columns, options, expected):
    problem = read(sheet(columns, GLOBE), "s.csv", **options)
    assert {name: getattr(problem, name) for name in expected} == pytest.approx(expected, rel=1e-14)


def test_lines_above_the_table_have_units_too(read):
    above = "Capacity (t),2\nMax route duration: 8 h\nSpeed: 60 km/h\n"
    problem = read(above + sheet("kg,service (min)|0,|9,5|9,6|9,7", GLOBE), "s.csv")
    assert (problem.capacity, problem.max_length) == (2000, 480)
    assert problem.times == pytest.approx(problem.distance)


ROADS = "{},Depot,Alder,Birch,Cedar\nDepot,0,1,2,3\nAlder,1,0,4,5\nBirch,2,4,0,6\nCedar,3,5,6,0\n"


@pytest.mark.parametrize(
    ("corner", "cost", "rate"),
    [
        ("metres", "cost per km\n2", 0.002),
        ("Distance (m)", "Cost (€/km)\n2", 0.002),
        ("km", "Rate per mile ($)\n2", 2 / MILE),
        ("miles", "EUR/km\n€2.00", 2 * MILE),
        ("km", "unit cost\n$2.00/mi", 2 / MILE),
        ("km", "Unit cost (€/100 km)\n50", 0.5),
        ("ft", "unit cost\n2", 2),
        ("", "cost per km\n2", 2),
    ],
)
def test_a_cost_per_distance_is_converted_to_the_matrix(read, write, corner, cost, rate):
    files = {"matrix": write(ROADS.format(corner), "m.csv"), "fleet": write(cost, "f.csv")}
    problem = read(sheet("demand|0|1|2|3", GLOBE), "s.csv", **files)
    assert (problem.fleet[0].unit_cost, problem.distance[1, 2]) == (pytest.approx(rate), 4)


def test_the_cells_of_a_table_may_have_units(read, write):
    roads = write("from,to,distance,duration\nA,B,1.2 km,1 hour 5 mins\nB,A,850 m,7 mins", "r.csv")
    problem = read("name,due\nA,\nB,9:00", "s.csv", matrix=roads, times=roads)
    assert (problem.distance.tolist(), problem.times.tolist()) == (
        [[0, 1.2], [0.85, 0]],
        [[0, 65], [7, 0]],
    )
    seconds = write("mm:ss,A,B\nA,0,12:30\nB,7:15,0", "t.csv")
    assert read("name,due\nA,\nB,9:00", "s.csv", matrix=seconds).times[0, 1] == 12.5


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        *(
            (sheet(f"open,close,service (min)|{cells}", GLOBE), {"speed": 30}, "clock times.*hours")
            for cells in ("7,19,|8.5,9.5,9|13,14,9|,,9", "0,68400,|30600,34200,9|,,9|,,9")
        ),
        (sheet("open,close,service (h)|420,1140,|540,630,1|,,1|,,1"), {"speed": 30}, "may not be"),
        (sheet("open,close,service|7,19,|8,9,30|13,14,20|,,30"), {"speed": 30}, "hours"),
        (sheet("open,close|7.00,19.00|8.30,9.15|,|,"), {"speed": 30}, "may be clock times"),
        (sheet("open,close|700,1900|800,1000|,|,"), {"speed": 30}, "may be clock times"),
        (sheet("open,close|0.3333,0.7083|0.375,0.4167|,|,"), {"speed": 30}, "may be clock times"),
        (sheet("due (min)|600|90||", GLOBE), {"speed": 30}, "1800 km an hour.*--speed 30km/h"),
        (
            sheet("from,to|0,720|120,150|,|,", GLOBE),
            {"speed": 30},
            "300 km an hour.*720 in the time",
        ),
        (sheet("due,service|18,|9,5|14,5|,5", GLOBE), {"speed": 30}, "about 5 may not be hours"),
        (sheet("due (s)|9000|900||", GLOBE), {"speed": 8}, "km an hour.*--speed"),
        (sheet("due|19:00|||").replace("x,y", "x (m),y (m)"), {"speed": 30}, "0.03 km an hour"),
        (sheet("due|720|90||", GLOBE), {"speed": "30km/h"}, "720 in the time windows may not be"),
        (sheet("due (min)|600|90||", GLOBE), {}, "--speed.*--times"),
        (sheet("zip|1|2|3|4", GLOBE), {"max_length": "8h"}, "--speed.*--times"),
        (sheet("zip|1|2|3|4"), {"max_length": "480min"}, "--speed.*--times"),
        (sheet("zip|1|2|3|4"), {"max_length": "480min", "speed": 40}, "--speed 40km/h"),
        (sheet("zip|1|2|3|4"), {"max_length": "9km", "speed": "9mph"}, "distances have no unit"),
        (sheet("zip|1|2|3|4"), {"max_length": 480, "speed": "40km/h"}, "may not be"),
        (sheet("zip|1|2|3|4"), {"speed": "40kg"}, "speed must be a number, or have a unit"),
        ("Max duration (h),8\n" + sheet("zip|1|2|3|4", GLOBE), {}, "--speed.*--times"),
        ("Working day: 8 h\n" + sheet("zip|1|2|3|4"), {}, "may set a limit"),
        ("Cost per km: 1.5\n" + sheet("zip|1|2|3|4"), {}, "may set a limit"),
        ("Speed: 3 leagues\n" + sheet("due|19:00|||"), {}, "may set a limit"),
        ("x,y\n0,0\n9000,0\n0,7000", {"speed": "40km/h"}, "may be metres"),
        (sheet("Pallets|0|1|2|3"), {"capacity": "9kg"}, "cannot be converted.*--column"),
        (sheet("Weight (lb)|0|1|2|3"), {"capacity": "9 tons"}, "cannot be converted"),
        (sheet("demand|0|800|900|700"), {"capacity": "3.5t"}, r"as in 'demand \(kg\)'"),
        (sheet("demand|0|1.2 t|800|700"), {}, "line 4: demand has no unit"),
        (sheet("prize||$5|€6|"), {}, "cannot be converted"),
        (sheet("due,service|19:00,|,03:00|,04:30|,03:00"), {"speed": 9}, r"\(hh:mm\) or \(mm:ss\)"),
        (sheet("window|8:00-18:00|1:00-3:00||"), {"speed": 9}, "line 3: .*write pm"),
        (sheet("due||9:00|ASAP|ASAP"), {"speed": 9}, "line 4: .*'ASAP'.*--ignore due"),
        (sheet("from,to|7:00,19:00|2026-04-01T09:00Z,|,|,"), {"speed": 9}, "one zone"),
        (
            sheet("from,to|7:00,9:00|2026-04-01 9:00,2026-04-02 9:00|,|,"),
            {"speed": 9},
            "needs a date",
        ),
    ],
)
def test_units_that_are_in_doubt_are_refused_with_a_remedy(read, text, options, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text, "s.csv", **options)


@pytest.mark.parametrize(
    ("column", "numbers"),
    [
        ('prize||$45.50|"$1,200"|30', [0, 45.5, 1200, 30]),
        ('prize||"45,50 €"|1.200 €|30 EUR', [0, 45.5, 1200, 30]),
        ('prize|0|"3,500"|950|"12,000"', [0, 3500, 950, 12000]),
        ('prize|0|"3,500"|"7,500"|"2,000"', [0, 3500, 7500, 2000]),
        ("demand|0|1.1 t|800 kg|5kg", [0, 1100, 800, 5]),
    ],
)
def test_money_and_thousands(read, column, numbers):
    assert getattr(read(sheet(column), "s.csv"), column.partition("|")[0]).tolist() == numbers


@pytest.mark.parametrize(
    "columns",
    [
        *(
            f"{heading}||10|20|5"
            for heading in ("Gate wait (min)", "Czekanie [s]", "Toll ($)", "Revenue")
        ),
        *(f"{heading}|0|10|20|5" for heading in ("Detour km", "Max ride time", "Late fee")),
        "Q7||10 min|20 min|",
        "Q7||£5|£9|",
        "Määräaika||9:15|EOD|EOD",
        "Promised||9:15 AM|call|call",
        "Lunch break||12:00-13:00|12:00-13:00|",
        "Delivery date||2026-03-09|2026-03-10|2026-03-11",
        "Last delivery||17:00|16:00|15:00",
        "Stop time||9:00|10:00|11:30",
        "Q7||10-90|20-80|30-70",
        "Alku,Loppu|0,720|330,360|210,270|150,240",
        "Uiterlijk|720|360|270|240",
        "DL||361|272|240",
        "LAT|720|361|272|240",
        "time_window_lower|0|330|210|150",
    ],
)
def test_a_column_of_times_distances_or_money_is_never_dropped(read, columns):
    headings = columns.partition("|")[0].split(",")
    with pytest.raises(InputError, match=r"column '.*--ignore") as refusal:
        read(sheet(columns), "s.csv")
    assert headings[0] in str(refusal.value)
    plain = read("\n".join(PLANE), "s.csv")
    assert read(sheet(columns), "s.csv", ignore=headings).fingerprint == plain.fingerprint


@pytest.mark.parametrize("heading", ["Purku", "Loading time (min)"])
def test_a_second_or_unknown_service_time_is_refused_where_it_matters(read, heading):
    text = sheet(f"service,{heading}|0,0|5,7|5,8|5,9")
    assert read(text, "s.csv").service_time == 5
    with pytest.raises(InputError, match=r"durations.*--column service_time=.*--ignore"):
        read(text, "s.csv", max_length=99)


@pytest.mark.parametrize(
    "columns",
    [
        "Notes||call before 10:00|10:30|$5 tip",
        "Bemerkung||ab 9:00 anrufen|nach 10:00|",
        "Address|1 Mile End|3a|12 A St|5 m",
        "Phone|555-0100|555-0101|0800-1234|555-0102",
        "CEP|01000-000|01310-100|04538-132|05407-002",
        "Elevation (m)|0|410|520|380",
        "Distance from depot (km)|0|5|10|5",
        "Deadline||EOD|EOD|EOD",
        "Delivery date|2026-03-09|2026-03-09|2026-03-09|2026-03-09",
        "Toll ($)|0|0|0|0",
        "Kundennummer|0|4711|4712|4713",
    ],
)
def test_names_addresses_and_notes_are_passed_over(read, columns):
    plain = read("\n".join(PLANE), "s.csv", max_length=99)
    assert read(sheet(columns), "s.csv", max_length=99).fingerprint == plain.fingerprint


STOPS = sheet("demand|0|2|3|4")


@pytest.mark.parametrize(
    ("column", "counts"),
    [
        *(
            (f"{heading}|T-01|T-02|T-03", [2, 1])
            for heading in ("Truck ID", "vehicle", "Unit", "id")
        ),
        ("Vehicle No.|101|102|205", [2, 1]),
        ("name|Truck 13|Truck 14|Van 2", [2, 1]),
        ("type|Van 1|Van 2|Truck 1", [2, 1]),
        ("name|Van A|Van B|Van C", [2, 1]),
        ("Vehicle|AB12 CDE|XY63 FGH|B-MX 4711", [2, 1]),
        ("type,Reg|van,AB12|lorry,CD34|truck,EF56", [2, 1]),
        ("type,Driver,Kennzeichen|van,Al,B-X 1|van,Bo,B-X 2|truck,Cy,B-X 3", [2, 1]),
        ("type|van|van|truck", [2, 1]),
        ("vehicle_id|alpha|bravo|echo", [2, 1]),
        ("Driver|Al|Bo|Cy", [2, 1]),
        ("id|van|lorry|truck", [None] * 3),
        ("count,Start,Return to|1,Depot,Depot|2,Depot,Depot|3,Depot,Depot", [1, 2, 3]),
        ("name|van|lorry|truck", [None] * 3),
        ("name|3.5t|7.5 t|18t", [None] * 3),
        ("Vehicle|Sprinter 316|Transit 350|Atego 1218", [None] * 3),
        ("name|Type 1|Type 2|Type 3", [None] * 3),
        ("type_id|1|2|3", [None] * 3),
        ("id,count|V1,2|V2,|V3,5", [2, 1, 5]),
        ("type,count,id,Driver,end depot|van,2,7,Al,Depot|a,1,8,Bo,|b,3,9,Cy,depot", [2, 1, 3]),
    ],
)
def test_a_row_is_one_vehicle_or_a_type(read, write, column, counts):
    fleet = write(sheet(column, ["capacity", "9", "9", "20"]), "f.csv")
    problem = read(STOPS, "s.csv", fleet=fleet)
    assert [vehicle.count for vehicle in problem.fleet] == counts
    said = " ".join(problem.about.notes)
    assert ("any number of times" in said) == (None in counts)
    assert "count" in column or ("is one vehicle" in said) == (None not in counts)


@pytest.mark.parametrize(
    ("fleet", "complaint"),
    [
        ("soort,laadvermogen\nBus,8\nVan,10\nTruck,20", "no header row.*line 1.*laadvermogen"),
        ("Typ,Nutzlast\nVan,acht\nLKW,zehn", "no header row"),
        ("type,Working hours\nvan,8", "--speed.*--times"),
        ("type,Max time\nvan,8", "--speed.*--times"),
        ("type,Shift (min)\nvan,480", "--speed.*--times"),
        ("type,Max working hours\nvan,8", "--speed.*--times"),
        ("type,Driver cost per hour\nvan,$25", "--column fixed_cost=.*--ignore"),
        ("type,Fixed cost (€/h)\nvan,25", "--ignore"),
        ("type,Break start\nvan,8:00", "--ignore"),
        ("type,start lat,start lon\nvan,40,-93", "--depot"),
        ("type,depot\nvan,Leeds", "--depot"),
        ("Number,capacity\n1,9\n2,9\n3,9", "--column count=Number or --column vehicle=Number"),
        ("Max hours: 8\ntype,count\nvan,2", "line 1: .*may set a limit"),
        ("Fixed cost (€),Cost per km ($)\n1,2", "cannot be converted"),
    ],
)
def test_a_fleet_in_doubt_is_refused(read, write, fleet, complaint):
    with pytest.raises(InputError, match=complaint):
        read(sheet("demand|0|2|3|4", GLOBE), "s.csv", fleet=write(fleet, "f.csv"))


def test_a_fleets_limits_are_converted(read, write):
    fleet = write('type,Payload,Max hours,Day rate\n,t,,\nvan,1.1,8,"$1,200.50"', "f.csv")
    text = sheet("Weight (kg),Service (min)|0,|2,5|3,6|4,7", GLOBE)
    (van,) = read(text, "s.csv", fleet=fleet, speed="40km/h").fleet
    assert (van.capacity, van.max_length, van.fixed_cost) == (1100, 480, 1200.5)
    fleet = write("type,Payload (t)\nbike,\nvan,2", "f.csv")
    for above in ("Capacity,50\n", "Capacity,50000 g\n"):
        assert [one.capacity for one in read(above + text, "s.csv", fleet=fleet).fleet] == [
            50,
            2000,
        ]


@pytest.mark.parametrize(
    ("places", "depot"),
    [(PLANE, "0,0"), (PLANE, (0, 0)), (GLOBE, "40.1, -93.1"), (GLOBE, np.array([40.1, -93.1]))],
)
def test_an_option_places_the_depot(read, write, places, depot):
    rows = sheet("Kegs,due|0,|2,9:00|3,|4,", places).splitlines()
    options = {"speed": 30, "fleet": write("depot,capacity\nDepot,9", "f.csv")}
    placed = read("\n".join([rows[0], *rows[2:]]), "s.csv", depot=depot, **options)
    assert placed.fingerprint == read("\n".join(rows), "s.csv", **options).fingerprint
    assert placed.about.ids == (0, 1, 2, 3)


def test_an_option_names_the_depot(read, write):
    assert read("name,x,y\nA,0,0\nB,1,1\nC,2,2", "s.csv", depot="b").about.ids == (2, 1, 3)
    roads = write(ROADS.format("km"), "m.csv")
    problem = read("name,qty\nCedar,1\nAlder,2", "s.csv", matrix=roads, depot="Birch")
    assert problem.distance[0].tolist() == [0, 6, 4]


ORDERS = ["name,x,y", "Alder,3,4", "Birch,6,8", "Cedar,0,5", "Dune,1,1"]


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        (sheet("order wt|3|5|3|2", ORDERS), {}, "first row, but it has a demand of 3.*--depot"),
        (sheet("from,to|11,12|13,15|9,10|,", ORDERS), {}, "first row, but it has a time window"),
        (sheet("due|11|13|9|", ORDERS), {}, "first row, but it has a time window"),
        (sheet("service|5|5|9|2", ORDERS), {"max_length": 99}, "first row.*service time"),
        (sheet("type,demand|D,0|D,0|C,1|C,2", ORDERS), {}, "line 3: several depots"),
        (sheet("Node kind,demand|K,1|L,0|L,0|K,2", ORDERS), {}, "line 4: several depots"),
        (sheet("type|W|C|W|C", ORDERS), {}, "line 4: several depots"),
        (sheet("id,demand|D1,0|D2,0|C1,1|C2,2", ORDERS), {}, "line 3: several depots"),
        (sheet("Art,demand|0,0|0,0|1,1|1,2", ORDERS), {}, "line 3: several depots"),
        ("Depot lat: 40.1\n" + "\n".join(ORDERS), {}, "line 1: .*--depot"),
        (STOPS, {"depot": "1,1"}, "line 2: --depot adds a depot, but this is one already"),
        (STOPS, {"depot": "Leeds"}, "neither two coordinates nor a stop's name"),
        (STOPS, {"depot": 3.5}, "depot must be two coordinates"),
        ("lat,lon\n40,9\n41,9", {"depot": "9,40"}, "latitude first"),
    ],
)
def test_an_order_is_not_taken_for_the_depot(read, text, options, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text, "s.csv", **options)


@pytest.mark.parametrize("name", ["p.txt", "p.csv"])
@pytest.mark.parametrize(
    "text",
    [
        "5\n" + "0 5 6 7 8\n" * 5 + "0 90\n" * 5,
        "1 2 3 4 5\n" * 2 + "6 7\n" * 9,
    ],
)
def test_numbers_in_an_unknown_layout_are_told_the_layouts(read, text, name):
    with pytest.raises(InputError, match=r"layout .* is unknown.*Solomon"):
        read(text, name)

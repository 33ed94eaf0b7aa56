"""What the columns and the lines round a table of stops mean."""

import math

import pytest

from lexiroute.solvers.core.errors import InputError

PLACES = ["Yard,0,0", "Alder,3,4", "Birch,6,8", "Cedar,0,5"]


def sheet(headings, *cells, names="name,x,y", places=PLACES):
    rows = [f"{place},{cell}" for place, cell in zip(places, cells, strict=True)]
    return "\n".join([f"{names},{headings}", *rows]) + "\n"


STOPS = sheet("demand", 0, 2, 3, 4)


def beside(headings, *cells):
    return sheet(f"demand,{headings}", *(f"{d},{c}" for d, c in zip("0234", cells, strict=True)))


@pytest.mark.parametrize(
    "text",
    [
        "CAPACITY,10\nCUSTOMERS,3\nNODES\n" + STOPS,
        "Vehicle capacity: 10\n\n" + STOPS,
        "Vehicle capacity:,10,,\n" + STOPS,
        "# capacity = 10\n" + STOPS,
        "Truck capacity (kg),10\n" + STOPS,
        "Capacity,10,pallets\n" + STOPS,
        "Max load 10 crates\n" + STOPS,
        "Monday's round,,Q,10\n" + STOPS,
        "Vehicle routing, 3 May 2024\nWeek,19\nDate,2024-05-03\nvehicle_capacity,10.0\n" + STOPS,
        "NAME,north\nDIMENSION,4\nCAPACITY,10\n" + STOPS,
        "Capacity,Stops\n10,3\n" + STOPS,
        "Kapazität;10\n" + STOPS.replace(",", ";"),
        "Capacity: 10\n" + STOPS.replace(",", "\t"),
        "Van 3\nLoad list 12 March\nTotal load,9\nCapacity of each van is 10\n" + STOPS,
        "Deliveries (vehicle capacity: 10)\n" + STOPS,
        "CAPACITY 10\n" + STOPS.replace(",", "   "),
        "Speed,40\nCapacity,10\n" + STOPS.replace("demand\n", "demand\n,-,-,-\n"),
        STOPS + "\nCapacity,10\n",
        STOPS + "Total,,,9\nVehicle capacity: 10\n",
    ],
)
@pytest.mark.parametrize("name", ["s.csv", "s.txt"])
def test_a_capacity_beside_the_table_binds(read, text, name):
    assert read(text, name).fingerprint == read(STOPS, "s.csv", capacity=10).fingerprint
    assert read(text, name, capacity=7).capacity == 7


def test_other_limits_beside_the_table_bind_too(read):
    problem = read("Vehicles,2,Max route length,50\nService time: 3\n" + STOPS, "s.csv")
    assert (problem.min_vehicles, problem.max_vehicles) == (1, 2)
    assert (problem.max_length, problem.service_time) == (50, 3)
    assert read("3 vans, max distance 50\n" + STOPS, "s.csv").max_length == 50
    assert read("NUMBER,CAPACITY\n2,10\n" + STOPS, "s.csv").max_vehicles == 2


@pytest.mark.parametrize(
    ("above", "complaint"),
    [
        ("Max stops,3", "line 1: .* may set a limit.*--ignore 'Max stops'"),
        ("Shift,8:00", "may set a limit"),
        ("3 vans of 10 crates", "may set a limit"),
        ("Capacity,10,20", "may set a limit"),
        ("Capacity,large", "may set a limit"),
        ("Capacity,1.200", "is ambiguous"),
        ("Capacity,10\nPayload,12", "line 2: .*also given on line 1"),
        ("Loading time,30", "may set a limit"),
        ("Speed,40\nMax distance,90", "a speed here goes only with clock times"),
        ("Customers,9", "counts 9, but 4 rows"),
        ("Depot,Elm", "'Elm' is no stop"),
    ],
)
def test_a_line_that_may_be_a_limit_is_never_passed_over(read, above, complaint):
    with pytest.raises(InputError, match=complaint):
        read(f"{above}\n{STOPS}", "s.csv")


@pytest.mark.parametrize(
    "units",
    [",km,km,kg", "-,[m],[m],[pcs]", "text,float,float,int", ",,,crates", "(-),(°),(°),(t)"],
)
def test_a_row_of_units_is_no_stop(read, units):
    text = STOPS.replace("demand\n", f"demand\n{units}\n")
    assert read(text, "s.csv").fingerprint == read(STOPS, "s.csv").fingerprint


@pytest.mark.parametrize(
    "heading",
    [
        *("demand_crates", "DailyDemand", "Crates", "Kegs", "No. of cartons", "Order (kg)"),
        *("Pallets to deliver", "Gewicht", "Litres", "order_weight", "Qty ordered", "Passengers"),
        *(
            "Demand per day",
            "Number of packages",
            "Total weight",
            "demand_value",
            "Milk",
            "Bestellung",
            "Q",
            "Required",
            "Pickup qty",
        ),
    ],
)
def test_an_amount_under_another_heading(read, heading):
    text = sheet(f"zip,{heading},Order No", "8001,0,1", "8002,2,2", "8003,3,3", "8004,4,4")
    assert read(text, "s.csv", capacity=9).demand.tolist() == [0, 2, 3, 4]


def test_a_column_can_be_named_or_passed_over(read):
    text = sheet("Col 7,Col 8", "0,0", "2,5", "3,6", "4,7", names="A,B,C")
    axes = {"x": "b", "y": "C"}
    with pytest.raises(InputError, match="--column demand='Col 7'"):
        read(text, "s.csv", capacity=9, column=axes)
    problem = read(text, "s.csv", capacity=9, column=["x=B", "y=C", "demand=Col 8"])
    assert (problem.demand.tolist(), problem.about.labels[1]) == ([0, 5, 6, 7], "Alder")
    both = sheet("Weight (kg),volume", "0,0", "2,5", "3,6", "4,7")
    assert read(both, "s.csv", ignore="weight").demand[1] == 5
    assert read(both, "s.csv", column="demand=weight").demand[1] == 2


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"column": "demand=Crates"}, "--column demand: there is no column 'Crates'"),
        ({"column": "demnd=x"}, "did you mean 'demand'"),
        ({"column": "demand"}, "ROLE=HEADING"),
        ({"ignore": ["colour"]}, "--ignore: there is no column, keyword or section 'colour'"),
        ({"sheet": "Stops"}, "--sheet goes with"),
    ],
)
def test_a_hint_that_fits_nothing_is_refused(read, options, complaint):
    with pytest.raises(InputError, match=complaint):
        read(STOPS, "s.csv", **options)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Pickup Point", "A B C D"),
        ("Pickup Point", "1 2 3 4"),
        ("pickup_address", "a b c d"),
        ("Profit Centre", "4711 4711 4712 4712"),
        ("Profit margin", "0 0.2 0.3 0.1"),
        ("Prize Draw", "no yes no yes"),
        ("Window Type", "1 2 1 2"),
        ("Window", "north south north east"),
        ("Open", "yes yes no yes"),
        ("Latest order", "2024-05-01 2024-05-02 2024-04-03 2024-05-04"),
        ("Amount due", "0 120 80 15"),
        ("Opening balance", "0 120 80 15"),
        ("Opening date", "2020-01-01 2021-01-01 2020-03-01 2020-01-09"),
        ("Window count", "0 12 8 15"),
        ("Pickup bay", "0 2 1 2"),
        ("Return rate", "0 0.2 0.1 0.2"),
        ("Order time", "08:00 09:12 10:00 10:30"),
        ("Closest town", "Aarau Baden Chur Davos"),
        ("created_at", "08:00 09:12 10:00 10:30"),
        ("Start date", "2020-01-01 2021-01-01 2020-03-01 2020-01-09"),
        ("Distance to depot", "0 5 10 5"),
        ("Service", "- Express Standard Express"),
        ("Delivery", "- Monday Monday Monday"),
        ("type", "depot pickup pickup pickup"),
        ("category", "A B C A"),
        ("Unload (min)", "0 5 10 5"),
        ("service time", "9 5 10 5"),
        ("required", "no yes yes no"),
    ],
)
def test_a_column_that_changes_nothing_is_no_feature(read, heading, cells):
    problem = read(beside(heading, *cells.split()), "s.csv", capacity=9)
    assert problem.fingerprint == read(STOPS, "s.csv", capacity=9).fingerprint


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("type", "depot delivery pickup delivery"),
        ("Stop type", "- Drop-off Pick-up Drop-off"),
        ("Action", "- deliver collect deliver"),
        ("Direction", "- out in out"),
        ("job_type", "- D P D"),
        ("kind", "depot linehaul backhaul linehaul"),
        ("Typ", "Lager Lieferung Abholung Lieferung"),
        ("type", "depot customer return customer"),
        ("Service", "- Delivery Collection Delivery"),
        ("is_pickup", "no no yes no"),
    ],
)
def test_rows_marked_as_pickups_need_an_option(read, heading, cells):
    text = beside(heading, *cells.split())
    with pytest.raises(InputError, match=r"pickup.*--backhauls.*--ignore"):
        read(text, "s.csv", capacity=9)
    assert read(text, "s.csv", ignore=heading).demand.tolist() == [0, 2, 3, 4]


THIRD = ["Alder,3,4", "Birch,6,8", "Elm,0,0", "Cedar,0,5"]


def third(name):
    return [place.replace("Elm", name) for place in THIRD]


@pytest.mark.parametrize(
    "text",
    [
        *(
            sheet("type", "Store", "Store", kind, "Store", places=THIRD)
            for kind in ("Distribution Center", "DC", "hub", "Plant", "Central warehouse", "Base")
        ),
        sheet("Site type", "Store", "Kiosk", "Warehouse", "Store", places=THIRD),
        sheet("role", "customer", "customer", "bakehouse", "customer", places=THIRD),
        sheet("type", "C", "C", "D", "C", places=THIRD),
        sheet("is_warehouse", 0, 0, 1, 0, places=THIRD),
        sheet("demand", 2, 3, 0, 4, places=THIRD),
        sheet("Crates", 2, 3, "", 4, places=THIRD),
        *(
            sheet("zip", 1, 2, 3, 4, places=third(n))
            for n in ("Main Depot", "Warehouse", "Depot 1", "HQ")
        ),
        sheet("demand", 0, 3, 0, 4, places=third("Central Warehouse")),
        sheet("id", "C1", "C2", "DEPOT", "C3", places=THIRD),
        "Depot: Elm\n" + sheet("zip", 1, 2, 3, 4, places=THIRD),
    ],
)
def test_a_depot_that_is_not_the_first_row(read, text):
    assert read(text, "s.csv").about.ids == (3, 1, 2, 4)


@pytest.mark.parametrize(
    "text",
    [
        sheet("demand", 0, 3, 2, 4, places=third("Warehouse 9")),
        sheet("demand", 0, 3, 0, 4, places=THIRD),
        sheet("zip", 1, 2, 3, 4, places=third("Home Depot")),
        sheet("type", "Store", "Store", "Kiosk", "Store", places=THIRD),
        sheet("type,demand", "Shop,0", "Shop,1", "Factory,2", "Shop,3", places=THIRD),
    ],
)
def test_a_customer_is_not_taken_for_the_depot(read, text):
    assert read(text, "s.csv").about.labels[0] == "Alder"


@pytest.mark.parametrize(
    "text",
    [
        sheet("demand", 0, 3, 0, 4, places=["Depot North,1,1", *third("Depot South")[1:]]),
        sheet("demand", 0, 3, 0, 4, places=["Depot,1,1", *third("Depot 2")[1:]]),
        sheet("demand", 0, 3, "", 4, places=["Warehouse A,1,1", *third("Warehouse B")[1:]]),
        sheet("demand", 0, 3, 0, 4, places=["DC1,1,1", *third("DC2")[1:]]),
        sheet("demand", 0, 3, 0, 4, places=third("Leeds depot")),
        sheet("zip", 1, 2, 3, 4, places=["Depot A,1,1", *third("Depot B")[1:]]),
        sheet("type,demand", "depot,0", "shop,1", "hub,0", "shop,3", places=THIRD),
        sheet("type", "Store", "Store", "Cross-dock", "Store", places=THIRD),
    ],
)
def test_a_second_or_doubtful_depot_is_refused(read, text):
    with pytest.raises(InputError, match=r"line 4: .*depot"):
        read(text, "s.csv")


def test_a_depot_listed_again_at_the_end_is_one_depot(read):
    assert read(STOPS + "Yard,0,0,0", "s.csv").fingerprint == read(STOPS, "s.csv").fingerprint


@pytest.mark.parametrize(
    ("amounts", "capacity", "first"),
    [
        ("1.200 950 1.100", "inf", None),
        ("1.234 950 800", "inf", None),
        ("1.200 2 3", "inf", None),
        ("1.200 2.500 1.100", 4000, None),
        ("1.200 2.500 1.100", 4, 1.2),
        ("1.234 2 3", 9, 1.234),
        ("1.200 0.950 12", 2000, 1.2),
        ("1.200 1500 2000", 3000, 1.2),
    ],
)
@pytest.mark.parametrize("separator", ",;")
def test_decimals_elsewhere_do_not_settle_an_amount(read, amounts, capacity, first, separator):
    text = sheet("demand", 0, *amounts.split()).replace("3,4", "3.25,4").replace(",", separator)
    if first is None:
        with pytest.raises(InputError, match=f"line 3: demand is ambiguous: for '{amounts[:5]}'"):
            read(text, "s.csv", capacity=capacity)
    else:
        assert read(text, "s.csv", capacity=capacity).demand[1] == first


def test_coordinates_with_three_decimals_are_ordinary(read):
    assert read("x,y\n50,50\n53.000,54.000\n12.345,7.120", "s.csv").distance[0, 1] == 5
    with pytest.raises(InputError, match="a coordinate is ambiguous"):
        read("x,y\n950,800\n1.200,640\n2.100,75", "s.csv")


WINDOW_HEADINGS = [
    *("available_from,available_to", "Ready time,Due date", "earliest,latest", "tw_start,tw_end"),
    *("Open,Close", "from,to", "start,end", "Not before,Not after", "Deliver after,Deliver by"),
    *("timeWindowStart,timeWindowEnd", "von,bis", "Earliest arrival,Latest start", "tmin,tmax"),
    *(
        "Open from,Open until",
        "twstart,twend",
        "TW1,TW2",
        "e,l",
        "ETA from,ETA to",
        "time_from,time_to",
        "Store opens,Store closes",
        "order_ready_time,order_deadline",
    ),
]
CLOCK = ["8:00,18:00", "09:00:00,10:30:00", "1 pm,2:15 PM", ","]
MINUTES = [[480, 1080], [540, 630], [780, 855], [0, math.inf]]


@pytest.mark.parametrize("headings", WINDOW_HEADINGS)
def test_windows_under_many_headings(read, headings):
    numbers = read(beside(headings, "480,1080", "540,630", "780,855", ","), "s.csv")
    assert (numbers.windows.tolist(), numbers.travel_time) == (MINUTES, None)
    with pytest.raises(InputError, match="time windows in clock times need --speed"):
        read(beside(headings, *CLOCK), "s.csv")
    clock = read(beside(headings, *CLOCK), "s.csv", speed=30, due="15:30")
    assert (clock.windows.tolist(), clock.travel_time[0, 1], clock.due) == (MINUTES, 10, 930)


@pytest.mark.parametrize("heading", ["Time window", "slot", "Opening hours", "when"])
def test_a_window_in_one_cell(read, heading):
    text = beside(heading, "8:00-18:00", "9:00 – 10:30", "1pm to 2:15pm", "")
    assert read(text, "s.csv", speed=30).windows.tolist() == MINUTES


@pytest.mark.parametrize(
    ("headings", "cells", "complaint"),
    [
        ("Col 5,Col 6", CLOCK, "may hold time windows.*--column window_start='Col 5'"),
        ("Appointment", ["", "9:00", "10:00", "11:00"], "may hold time windows"),
        ("Delivery slot", ["", "morning", "afternoon", "morning"], "may hold time windows"),
        ("Due date", ["", "2024-05-03", "2024-05-04", "2024-05-03"], "may hold time windows"),
        ("Hours", ["", *["Mo-Fr 8:00-12:00"] * 3], "may hold time windows"),
        ("window", ["", "8:00-9:00", "8:00-9:00 / 14:00-15:00", ""], "line 4: .*one range"),
        ("open,close", [",", "22:00,2:00", ",", ","], "line 3: .*closes before it opens"),
        ("open,close", [",", "8:00,9:00", "8,9", "8:00,9:00"], "line 4: .*'8' is none"),
        ("due", ["", "2024-05-03 09:00", "2024-05-04 09:00", ""], "several days"),
        ("open,close,open 2,close 2", [",,,", *["1,2,3,4"] * 3], "time windows"),
        ("service time", [4, 1, 1, 1], "line 2: a service time at a depot"),
        ("Unloading (min)", [4, 1, 1, 1], "line 2: a service time at a depot"),
        ("due,service", ["18:00,", *["9:00,0.25"] * 3], "may not be minutes"),
        ("prize", [0, -1, 1, 1], "line 3: a prize"),
        ("Penalty", [0, 5, 1, 1], "--column prize=Penalty; else --ignore Penalty"),
        ("optional", ["", "yes", "no", "no"], "under 'required'.*--ignore optional"),
        ("capacity", [9, 9, 9, 9], "vehicle limits in a column"),
    ],
)
def test_times_and_prizes_that_are_unclear_are_refused(read, headings, cells, complaint):
    with pytest.raises(InputError, match=complaint):
        read(beside(headings, *cells), "s.csv", speed=30)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("service time", ",15,30,6"),
        ("service_minutes", "0,15,30,6"),
        ("Service (h)", "0,0.25,0.5,0.1"),
        ("Time on site", "0,15,30,6"),
        ("dwell_s", "0,900,1800,360"),
        ("Unloading", ",0:15,00:30:00,6 min"),
    ],
)
def test_service_times_beside_clock_times_are_minutes(read, heading, cells):
    rows = (f"18:00,{cell}" for cell in cells.split(","))
    problem = read(beside(f"due,{heading}", *rows), "s.csv", speed=30)
    assert problem.service_time.tolist() == [0, 15, 30, 6]


def test_prizes_and_required_stops(read):
    text = beside("Profit (EUR),Must visit", ",", "7,no", "8,yes", ",")
    problem = read(text, "s.csv")
    assert (problem.prize.tolist(), problem.required) == ([0, 7, 8, 0], (2,))
    assert read(text, "s.csv", serve=2, require="cedar").required == (2, 3)
    assert read(text, "s.csv", require=[2]).required == (1, 2)
    with pytest.raises(InputError, match="--require lists '1', which is a depot"):
        read(text, "s.csv", require=1)


FLEET = "Name,Count,Capacity (kg),Fixed cost,Cost per km,Driver\nvan,2,5,10,1.5,Al\nbike,,2,,,Bo\n"


def test_a_fleet_has_a_row_for_each_type(read, write):
    problem = read(STOPS, "s.csv", fleet=write(FLEET, "fleet.csv"))
    assert [tuple(vars(vehicle).values())[:6] for vehicle in problem.fleet] == [
        (2, 0, 5, 10, 1.5, math.inf),
        (None, 0, 2, 0, 1, math.inf),
    ]
    assert problem.about.vehicle_names == ("van", "bike")
    assert read(STOPS, "s.csv", fleet=write("capacity\n4\n7", "f.csv")).fleet[1].capacity == 7


@pytest.mark.parametrize("homes", [("Elm", "alder"), (3, 1)])
def test_a_fleet_says_which_stops_are_depots(read, write, homes):
    fleet = write("depot;count\n{};1\n{};2".format(*homes), "fleet.csv")
    problem = read(sheet("demand", 0, 3, 0, 4, places=THIRD), "s.csv", fleet=fleet)
    assert (problem.depots, problem.about.ids, problem.max_vehicles) == (2, (1, 3, 2, 4), 3)
    assert [(vehicle.depot, vehicle.count) for vehicle in problem.fleet] == [(1, 1), (0, 2)]


@pytest.mark.parametrize(
    ("fleet", "complaint"),
    [
        ("count,speed\n1,50", r"fleet\.csv: line 1: column 'speed'.*--ignore speed"),
        ("count,end depot\n1,Alder", "has a demand of 2"),
        ("count,depot\n1,Elm", r"fleet\.csv: line 2: the depot 'Elm' is none of the stops"),
        ("count,depot\n1,Alder", "has a demand of 2"),
        ("count\n1.5", "line 2: count must be a whole number"),
        ("count\n0", "no vehicle"),
        ("capacity,payload\n1,2", "gives the same"),
        ("a,b\n1,2", "no header row"),
        ("count\n" + "1\n" * 10_001, "the limit is 10,000"),
    ],
    ids=range(9),
)
def test_a_fleet_that_cannot_be_honoured_is_refused(read, write, fleet, complaint):
    with pytest.raises(InputError, match=complaint):
        read(beside("due", 99, 9, 9, 9), "s.csv", speed=2, fleet=write(fleet, "fleet.csv"))

"""A short, invented history of two dealers, played through the public API and commands of the installed release."""

import os
import random
from datetime import date, timedelta

import sparenorms
from tests.commands import command

END = date(2024, 12, 31)
DEALERS = ("North", "Юг")
WEIBULL_LIVES = {"BELT": (1100, 2.5), "00417": (2600, 1.5)}  # scale in hours, and shape
REPAIRS = "record_id,machine_id,part_no,failed_on,meter,position,quantity,reason,fitted,repair_hours,wait_hours"
SETTINGS = """\
[stock]
service_level = 0.9

[warehouse]
name = "Hub"

[costs]
carrying_rate = 0.25

[targets."T1"]
availability = 0.99

[service]
workers = 1
"""
DOUBTFUL_FILES = {
    "North/wrong.csv": [REPAIRS, "900,M00,BELT,2024-11-05,,,1,failure,new,,"],  # withdrawn
    "North/odometers.csv": ["machine_id,read_on,meter", *(f"M0{n},2024-10-15,9{n}0000" for n in (0, 6, 8))],  # held
    "Юг/bulk.csv": [REPAIRS, ",M07,BELT,2024-09-17,,,24,preventive,new,,"],  # held for its quantity, and accepted
}
LAST_FILES = {
    "recall.csv": [  # a burst, which gives a signal
        REPAIRS,
        *(
            f",M{n:02},00417,2023-09-{n + 5:02},,{side},1,failure,new,,"
            for n in range(16)
            for side in ("left", "right")
        ),
    ],
    "North/returns.csv": [
        REPAIRS,
        "810,M08,00417,2024-10-07,,,2,failure,new,,",
        "811,M08,00417,2024-10-09,,,-1,,,,",
        "812,M10,BELT,2024-11-12,,,1,failure,new,,",
        "813,M10,BELT,2024-11-13,,,-1,,,,",
    ],
    # Release 454d927 reads neither bin nor stock_status, and adds up the rows of a part.
    "North/stock.csv": [
        "part_no,bin,on_hand,on_order,counted_on",
        "BELT,A-01,0,1,2024-12-20",
        "00417,A-02,20,0,2024-12-20",
        "00417,B-07,20,0,2024-12-20",
        "PUMP,C-01,1,0,2024-12-20",
    ],
    "Юг/stock.csv": [
        "part_no,bin,stock_status,on_hand,backordered,counted_on",
        "BELT,1,Available,2,0,2024-12-18",
        "BELT,2,Available,1,0,2024-12-18",
        "00416,3,Available,0,6,2024-12-18",
    ],
    "hub-stock.csv": [
        "dealer,part_no,bin,on_hand,on_order,counted_on",
        "Hub,BELT,R1,1,2,2024-12-27",
        "Hub,00417,R2,0,0,2024-12-27",
    ],
    "plans.csv": ["model,dealer,planned_for,deliveries", "T1,North,2025-04-01,2"],
}


def play(inbox, db):
    """Publish without a stock count. Then withdraw a file, accept another, take counts, publish again and backtest.

    Returns the outcomes of the two runs that published. Their result files are in folders beside the inbox.
    """
    first_files, correction = _first_delivery()
    _deliver(inbox, first_files, day=1)
    first = sparenorms.run(inbox, db=db, as_of="2024-06-30", direct=True, out=inbox.with_name("uncounted"))
    _deliver(inbox, DOUBTFUL_FILES, day=2)
    sparenorms.ingest(inbox, db=db, direct=True)
    command("withdraw", "wrong.csv", "--db", db)
    command("accept", "Юг/bulk.csv", "--db", db)
    _deliver(inbox, {"North/correction.csv": [REPAIRS, correction], **LAST_FILES}, day=3)
    second = sparenorms.run(inbox, db=db, direct=True, out=inbox.with_name("results"))
    command("backtest", "--years", 1, "--db", db)
    return first, second


def _deliver(inbox, files, day):
    for name, lines in files.items():
        (path := inbox / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        os.utime(path, (1_736_000_000 + 86_400 * day,) * 2)  # the order of loading follows these times


def _first_delivery():
    """Return the lines of each file, and a line that corrects one of North's repairs."""
    rng = random.Random(1)
    files = {
        "sparenorms.toml": SETTINGS.splitlines(),
        "machines.csv": ["machine_id,model,dealer,commissioned_on,retired_on,meter_unit,observed_from"],
        "parts.csv": [
            "part_no,model,name,qty_per_machine,unit_cost,lead_time_days,downtime_cost_per_hour,replaces",
            "BELT,T1,Drive belt,1,40,14,25,",
            "00417,T1,Лагер,2,120.5,30,25,00416",
            "PUMP,T1,Pump that never failed,1,900,60,,",
        ],
        "experts.csv": ["expert,model,part_no,per_100_machines_year", "A,T1,PUMP,2", "B,T1,PUMP,4"],
        "North/letter.pdf": ["%PDF-1.4"],
        "North/unclear.csv": ["machine_id,read_on,meter", "M00,01/02/2024,3000"],
    }
    for dealer in DEALERS:
        files |= {f"{dealer}/readings.csv": ["machine_id,read_on,meter"], f"{dealer}/repairs.csv": [REPAIRS]}
    for number in range(16):
        machine, dealer, hours_a_day = f"M{number:02}", DEALERS[number % 2], rng.uniform(2, 3)
        start = date(2020, 1, 6) + timedelta(days=40 * number)
        retired = date(2024, 3, 1) if number == 2 else ""
        observed = date(2021, 6, 1) if number == 3 else ""
        files["machines.csv"].append(f"{machine},T1,{dealer},{start},{retired},h,{observed}")
        days = ((retired or END) - start).days
        for day in reversed(range(days, 0, -365)):
            hours = round(day * hours_a_day) * (10 if (number, day) == (4, days - 730) else 1)  # one typing error
            files[f"{dealer}/readings.csv"].append(f"{machine},{start + timedelta(day)},{hours}")
        log = files[f"{dealer}/repairs.csv"]
        for part, position in (("BELT", ""), ("00417", "left"), ("00417", "right")):
            day = 0
            while (day := day + 1 + int(rng.weibullvariate(*WEIBULL_LIVES[part]) / hours_a_day)) < days:
                if start + timedelta(day) >= (observed or start):
                    record_id = len(log) if dealer == "North" else ""
                    reason = "preventive" if rng.random() < 0.05 else "failure"
                    fitted = "repaired" if part == "BELT" and rng.random() < 0.4 else "new"
                    event = f"{machine},{part},{start + timedelta(day)},{round(day * hours_a_day)},{position}"
                    log.append(f"{record_id},{event},1,{reason},{fitted},{rng.randint(2, 6)},{rng.randint(0, 48)}")
    files["North/repairs.csv"] += [
        "800,M00,BELT,2023-02-31,,,1,failure,new,,",  # rejected: no such day
        "801,M14,BELT,2019-05-05,,,1,failure,new,,",  # rejected: before commissioning
        "802,M99,BELT,2023-05-05,,,1,failure,new,,",  # waiting: the machine is not registered
    ]
    files["Юг/repairs.csv"] += [",M05,00416,2022-08-08,,,1,failure,new,,"] * 2  # two equal rows, under the old number
    return files, files["North/repairs.csv"][1].rsplit(",", 2)[0] + ",9,72"

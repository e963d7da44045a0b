"""Write the CSV files of the simulated line into ``inbox``. Lives are exponential, and in calendar days."""

from pathlib import Path

from pipeline.simulation import ModelSpec, PartSpec, Scenario, simulate
from pipeline.simulation.inbox import write_table

# number, name, mean days between failures, mean repair hours
ELEMENTS = [
    ("ST-A", "Station A (terminus)", 70, 1.5),
    ("SE-AB", "Section A-B", 150, 3),
    ("ST-B", "Station B", 190, 1.5),
    ("SE-BC", "Section B-C (tunnel)", 160, 14),
    ("ST-C", "Station C (junction)", 24, 2.5),
    ("SE-CD", "Section C-D", 130, 3),
    ("ST-D", "Station D (terminus)", 110, 1.5),
]

parts = tuple(PartSpec(number, days, 1, 1, name=name, repair_hours=hours) for number, name, days, hours in ELEMENTS)
models = (ModelSpec("Line", meter_unit="days"),)
line = simulate(Scenario(seed=1, machines=1, dealers=("Signalling depot",), models=models, parts=parts))
repairs = line.repairs.sort_values("failed_on", kind="stable")

inbox = Path(__file__).parent / "inbox"
write_table(line.machines, inbox / "machines.csv")
write_table(line.parts[["part_no", "model", "name"]], inbox / "parts.csv")
write_table(repairs[["machine_id", "part_no", "failed_on", "repair_hours"]], inbox / "repairs.csv")

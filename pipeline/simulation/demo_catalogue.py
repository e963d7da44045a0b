"""The demo's invented machines and parts. Lives are in engine hours."""

from dataclasses import replace
from datetime import date
from typing import Any

from pipeline.simulation.sales import CounterSpec
from pipeline.simulation.scenario import Change, ModelSpec, PartSpec

TRACTOR, COMBINE, SPRAYER = "Tractor-T150", "Combine-C8", "Sprayer-S30"
MODELS = (
    ModelSpec(TRACTOR, annual_use=1100, seasonality=0.7, peak_month=7, share=5),
    ModelSpec(COMBINE, annual_use=420, seasonality=2.6, peak_month=8, share=3),
    ModelSpec(SPRAYER, annual_use=600, seasonality=1.5, peak_month=5.5, share=2),
)
_ALL, _T, _C, _S = (), (TRACTOR,), (COMBINE,), (SPRAYER,)

# number, name, models, positions, mean life, shape, q, cost, lead time in days, downtime cost an hour, repair hours
_ROWS = (
    ("EN-1010", "Water pump", _ALL, 1, 4800, 2.8, 0.85, 310, 14, 45, 4),
    ("EN-1020", "Alternator", _ALL, 1, 4200, 2.0, 0.9, 420, 14, 45, 2),
    ("EN-1030", "Starter motor", _ALL, 1, 5200, 1.8, 0.9, 480, 21, 45, 2.5),
    ("EN-1040", "Fan belt", _ALL, 1, 1700, 3.4, 0.95, 38, 7, 45, 1),
    ("EN-1050", "Fuel injector", _T + _C, 6, 7500, 2.6, 0.8, 265, 21, 45, 2),
    ("EN-1060", "Turbocharger", _T + _C, 1, 9000, 2.4, 0.8, 1850, 45, 60, 7),
    ("EN-1070", "Fuel injection pump", _ALL, 1, 11000, 2.2, 0.75, 2900, 45, 60, 9),
    ("EN-1080", "Radiator", _ALL, 1, 16000, 1.6, 0.9, 960, 30, 45, 5),
    ("EN-1090", "Crankshaft", _T + _C, 1, 45000, 2.0, 0.7, 5400, 90, 60, 38),
    ("EL-2010", "Battery", _ALL, 1, 3100, 3.0, 0.9, 210, 7, 30, 0.5),
    ("EL-2020", "Work light", _ALL, 4, 6500, 1.1, 1.0, 54, 7, 5, 0.5),
    ("EL-2030", "Engine control unit", _ALL, 1, 60000, 1.0, 1.0, 2300, 60, 60, 3),
    ("CB-2510", "Air conditioning compressor", _ALL, 1, 7000, 2.1, 0.8, 640, 21, 10, 4),
    ("HY-3010", "Hydraulic pump", _T + _S, 1, 5600, 2.5, 0.85, 1250, 30, 50, 6),
    ("HY-3020", "Hydraulic hose", _ALL, 4, 4600, 1.7, 0.9, 46, 7, 45, 1),
    ("TR-4010", "Clutch disc", _T, 1, 3800, 3.2, 0.7, 540, 21, 40, 14),
    ("TR-4020", "Brake disc", _T, 2, 4400, 3.6, 0.85, 175, 14, 40, 5),
    ("TR-4030", "Front axle joint", _T, 2, 5000, 2.3, 0.65, 230, 21, 40, 4),
    ("TR-4040", "Rear tyre", _T, 2, 4700, 4.0, 0.95, 1480, 30, 40, 2),
    ("TR-4050", "Power take-off clutch", _T, 1, 6800, 2.6, 0.6, 890, 30, 40, 11),
    ("TR-4060", "Hitch cylinder seal kit", _T, 2, 3600, 2.2, 0.55, 62, 14, 25, 3),
    ("TR-4070", "Steering cylinder", _T, 1, 9500, 1.9, 0.75, 410, 30, 40, 3.5),
    ("TR-4080", "Gearbox input shaft", _T, 1, 26000, 2.5, 0.7, 1700, 60, 40, 26),
    ("TR-4090", "Rear axle housing", _T, 1, 1e9, 3.0, 1.0, 6200, 120, 40, 40),
    ("CO-5010", "Cutter bar knife", _C, 1, 520, 2.9, 0.9, 340, 14, 140, 2),
    ("CO-5020", "Knife drive", _C, 1, 1700, 2.4, 0.75, 1350, 30, 140, 5),
    ("CO-5030", "Feeder chain", _C, 1, 1500, 3.5, 0.8, 1120, 30, 140, 7),
    ("CO-5040", "Threshing drum bearing", _C, 2, 2300, 2.0, 0.6, 150, 21, 140, 8),
    ("CO-5050", "Rasp bar", _C, 8, 2600, 3.8, 0.9, 125, 30, 140, 1.5),
    ("CO-5060", "Variator belt", _C, 1, 950, 3.1, 0.9, 390, 14, 140, 3),
    ("CO-5070", "Straw walker bearing", _C, 4, 2900, 1.8, 0.7, 58, 14, 140, 4),
    ("CO-5080", "Grain elevator chain", _C, 1, 1900, 3.0, 0.85, 460, 21, 140, 4),
    ("CO-5090", "Unloading auger", _C, 1, 6500, 2.7, 0.9, 1980, 60, 140, 10),
    ("SP-6010", "Spray pump", _S, 1, 2100, 2.5, 0.8, 1150, 30, 80, 4),
    ("SP-6020", "Nozzle body", _S, 16, 4200, 2.2, 0.95, 19, 7, 15, 0.3),
    ("SP-6030", "Section valve", _S, 4, 3900, 1.5, 0.85, 165, 21, 80, 1.5),
    ("SP-6040", "Flow meter", _S, 1, 3400, 1.3, 0.95, 380, 30, 80, 1),
    ("SP-6050", "Boom damper", _S, 2, 2700, 2.8, 0.75, 140, 21, 40, 2),
    ("SP-6060", "Wheel motor", _S, 4, 17000, 2.1, 0.7, 2600, 60, 80, 9),
    ("SP-6070", "Solution tank", _S, 1, 1e9, 3.0, 1.0, 3900, 90, 80, 16),
)
_PECULIARITIES: dict[str, dict[str, Any]] = {
    "EN-1020": {"repaired_share": 0.45},
    "EN-1030": {"repaired_share": 0.4, "repaired_q": 0.7},
    "HY-3010": {"repaired_share": 0.5, "repaired_q": 0.55},
    "SP-6010": {"repaired_share": 0.4},
    "EN-1040": {"preventive_at": 1800},
    "CO-5060": {"preventive_at": 1000},
    "HY-3020": {"hide_positions": True},
    "SP-6020": {"hide_positions": True},
    "CO-5050": {"in_sets": True},
    "TR-4020": {"in_sets": True},
    "EL-2010": {"family": "lognormal"},
    "CB-2510": {"family": "bathtub"},
    "CO-5040": {"family": "mixed"},
    "EL-2020": {"changes": (Change("step", 2.2, date(2025, 3, 1)),)},
    "TR-4060": {"changes": (Change("batch", 3, date(2023, 1, 1), date(2023, 12, 31)),)},
    "CO-5070": {"changes": (Change("redesign", 0.5, date(2023, 1, 1)),)},
    "SP-6030": {"changes": (Change("shock", 3, date(2022, 4, 1), date(2022, 6, 30)),)},
    "TR-4070": {"changes": (Change("campaign", 0.7, date(2024, 2, 1), date(2024, 3, 31)),)},
}
PARTS = tuple(
    replace(
        PartSpec(number, life, shape, max(1, round(0.85 * shape, 1)), q, positions, models, name=name),
        unit_cost=cost,
        lead_time_days=lead_time,
        downtime_cost_per_hour=downtime_cost,
        repair_hours=hours,
        **_PECULIARITIES.get(number, {}),
    )
    for number, name, models, positions, life, shape, q, cost, lead_time, downtime_cost, hours in _ROWS
)

PACKS = {"EN-1040": 5, "EL-2020": 2, "HY-3020": 4, "TR-4020": 2, "CO-5050": 8, "SP-6020": 10}
"""The pieces in a pack, where there are several."""
LEAST_ORDERS = {"TR-4060": 6, "CO-5070": 4}
"""The pieces below which the supplier takes no order."""

COUNTER = {
    "EN-1040": CounterSpec(70),
    "EL-2010": CounterSpec(25),
    "HY-3020": CounterSpec(60, 1.5),
    "CO-5010": CounterSpec(30),
    "SP-6020": CounterSpec(20, 4),
    "SV-7010": CounterSpec(260, 1.6),
    "SV-7020": CounterSpec(110),
    "SV-7030": CounterSpec(35, 10),
}
"""What owners buy to fit themselves."""
SOLD_ONLY = (("SV-7010", "Oil filter", 14, 7), ("SV-7020", "Air filter", 42, 14), ("SV-7030", "Shear bolt", 2, 14))
"""The number, name, cost and lead time in days of the parts that no workshop logs."""

EXPERT_GUESSES = {
    (TRACTOR, "TR-4010"): 24,
    (TRACTOR, "TR-4050"): 11,
    (TRACTOR, "TR-4080"): 1.2,
    (TRACTOR, "EN-1090"): 0.6,
    (TRACTOR, "TR-4090"): 0.15,
    (COMBINE, "CO-5010"): 75,
    (COMBINE, "CO-5030"): 22,
    (COMBINE, "CO-5090"): 1.5,
}
"""Parts per 100 machines a year, around which the simulated panel's answers scatter."""

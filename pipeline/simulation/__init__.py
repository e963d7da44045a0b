"""Simulated dealer networks with known truth, for the demo, tests and benchmarks. Independent of the estimators."""

from pipeline.simulation.demo import write_demo
from pipeline.simulation.inbox import write_inbox
from pipeline.simulation.network import Network, simulate
from pipeline.simulation.scenario import Change, ModelSpec, PartSpec, Scenario, workload
from pipeline.simulation.troubles import TROUBLES

__all__ = [
    "TROUBLES",
    "Change",
    "ModelSpec",
    "Network",
    "PartSpec",
    "Scenario",
    "simulate",
    "workload",
    "write_demo",
    "write_inbox",
]

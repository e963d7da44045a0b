"""What the reliability models need to know besides one part's own histories."""

from dataclasses import dataclass
from typing import Any

from estimators.bayes.priors import Hyperprior
from pipeline.fleet import Fleet
from pipeline.settings import Settings

Row = dict[str, Any]


@dataclass(frozen=True)
class MachineModel:
    """A model's machines, taken together.

    Attributes:
        machines: Those in service.
        annual_use: Mean use of a machine in a year on record. NaN without machines.
        use: The use of all machines on record.
    """

    meter_unit: str
    machines: int
    annual_use: float
    machine_years: float
    use: float
    note: str


@dataclass(frozen=True)
class Context:
    """The same for every part."""

    settings: Settings
    hyperprior: Hyperprior
    models: dict[str, MachineModel]


def machine_models(fleet: Fleet) -> dict[str, MachineModel]:
    """Return the fleet's models by name, in the fleet's order."""
    members, models = fleet.machines.groupby("model", observed=True).indices, {}
    for name, model in fleet.models.iterrows():
        machines = fleet.machines.iloc[members.get(name, [])]
        models[name] = MachineModel(
            meter_unit=model["meter_unit"],
            machines=int(machines["active"].sum()),
            annual_use=float(model["annual_use"]),
            machine_years=float(machines["observed_years"].sum()),
            use=float((machines["end_age"] - machines["start_age"]).sum()),
            note=model["note"],
        )
    return models

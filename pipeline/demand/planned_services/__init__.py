"""The demand for parts that are changed before they fail: on a schedule of time or use, or as the workshop sees fit."""

from pipeline.demand.planned_services.clocks import ServiceFleet, service_fleet
from pipeline.demand.planned_services.forecast import ServiceDemand
from pipeline.demand.planned_services.split import Split, split_services

__all__ = ["ServiceDemand", "ServiceFleet", "Split", "service_fleet", "split_services"]

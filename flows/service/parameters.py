"""The parameters of a run that is started from Prefect, which stand in for the service's own."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from pipeline.common.errors import SparenormsError
from pipeline.job.request import Request


class Parameters(BaseModel):
    """Prefect makes its form for a custom run from this."""

    inbox: Path | None = Field(None, description="The folder of dealers' files.")
    out: Path | None = Field(None, description="The folder for the CSV files, workbook and report.")
    config: Path | None = Field(None, description="The settings file.")
    as_of: date | None = Field(None, description="Hide all later records.")
    dask: str | None = Field(None, description="The address of a Dask scheduler.")
    publish: bool | None = Field(None, description="If false, only load the files.")


def given(parameters: dict[str, Any]) -> dict[str, Any]:
    """Return those that have a value. They may also stand inside ``request``, as ``run_flow`` takes them."""
    flat = dict(parameters)
    if isinstance(flat.get("request"), dict):
        flat = flat.pop("request") | flat
    return {name: value for name, value in flat.items() if value not in (None, "")}


def with_parameters(request: Request, parameters: dict[str, Any]) -> Request:
    values = given(parameters)
    if unknown := [name for name in values if name not in Parameters.model_fields]:
        known = ", ".join(Parameters.model_fields)
        raise SparenormsError(f"The run was started with the parameter '{unknown[0]}', but takes only {known}")
    try:
        return replace(request, **Parameters(**values).model_dump(exclude_unset=True))
    except ValidationError as error:
        fault = error.errors()[0]
        raise SparenormsError(f"The run's parameter {fault['loc'][0]} cannot be read: {fault['msg']}") from None

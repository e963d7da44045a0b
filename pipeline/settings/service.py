"""Settings for running as a service. None of them changes a figure."""

from typing import Annotated

from pydantic import Field

from pipeline.settings.section import Section


class ServiceSettings(Section):
    workers: Annotated[int, Field(ge=1)] | None = None
    """Local worker processes. By default one for each core."""
    dask_address: str | None = None
    """Address of a Dask scheduler that takes the batches of parts."""

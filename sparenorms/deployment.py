"""The flow to deploy on a Prefect work pool of your own. Its entry point is ``sparenorms.deployment:run``."""

from sparenorms.collisions import collision

if _cause := collision("estimators", "flows"):
    raise ImportError(_cause)

from datetime import date
from pathlib import Path

from flows.flows import reporting_flow, run_flow
from pipeline.job.request import Request

__all__ = ["run"]


@reporting_flow("sparenorms-run")
def run(
    inbox: Path | None = None,
    out: Path | None = None,
    config: Path | None = None,
    as_of: date | None = None,
    dask: str | None = None,
) -> int | None:
    """From the dealers' files to a publication, whose number is returned. The database is named by SPARENORMS_DB.

    Args:
        inbox: The folder of dealers' files. Without one, the records already loaded are published.
        out: A folder for the CSV files, the workbook and the report. By default none are written.
        config: The settings. By default sparenorms.toml in the working folder or the inbox.
        as_of: Hide all later records.
        dask: The address of a Dask scheduler that takes the batches of parts.
    """
    return run_flow.fn(Request(inbox, config=config, as_of=as_of, out=out, dask=dask))

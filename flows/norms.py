"""The flows: ingest, fit and publish, and one that runs all three. The database is named by ``SPARENORMS_DB``."""

from prefect import flow

from flows.sharing import attempt, shared_job
from pipeline.job.request import Request


@flow(name="sparenorms-ingest")
def ingest_flow(request: Request) -> None:
    """Fetch the dealers' sources and load the inbox."""
    with shared_job(request):
        attempt("ingest")


@flow(name="sparenorms-fit")
def fit_flow(request: Request) -> None:
    """Build lives, and fit the parts whose records or settings changed."""
    with shared_job(request):
        attempt("fit")


@flow(name="sparenorms-publish")
def publish_flow(request: Request) -> int | None:
    """Publish norms, forecasts and stock, write the result files, and return the publication's number."""
    with shared_job(request) as job:
        attempt("publish")
        attempt("export")
        return job.outcome.publication_id


@flow(name="sparenorms-run")
def run_flow(request: Request) -> int | None:
    """From the dealers' files to a publication."""
    with shared_job(request):
        if request.inbox is not None:
            ingest_flow(request)
        fit_flow(request)
        return publish_flow(request)

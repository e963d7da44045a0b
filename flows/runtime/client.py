"""Plain messages for a Prefect server that fails us."""

from collections.abc import Iterator
from contextlib import contextmanager

import httpx

from flows.runtime.server import shown
from pipeline.common.errors import SparenormsError, TransientError


@contextmanager
def plain_api_errors(api_url: str) -> Iterator[None]:
    server = f"The Prefect server at {shown(api_url)}"
    try:
        yield
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError) as raised:
        error = raised.__cause__ if isinstance(raised, RuntimeError) else raised  # its version check wraps the cause
        if isinstance(error, httpx.HTTPStatusError):
            status = error.response.status_code
            kind = TransientError if status >= httpx.codes.INTERNAL_SERVER_ERROR else SparenormsError
            advice = ": put its login in PREFECT_API_AUTH_STRING" if status == httpx.codes.UNAUTHORIZED else ""
            raise kind(f"{server} answered {status} {error.response.reason_phrase}{advice}") from None
        if isinstance(error, httpx.UnsupportedProtocol | httpx.InvalidURL):
            raise SparenormsError("PREFECT_API_URL must look like http://127.0.0.1:4200/api") from None
        if isinstance(error, httpx.HTTPError):
            raise TransientError(f"{server} does not answer") from None
        raise

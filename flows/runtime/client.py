"""Plain messages for a Prefect server that fails us."""

from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx

from pipeline.common.errors import SparenormsError, TransientError


def shown(api_url: str) -> str:
    """The URL without the name and password that it may hold."""
    place = urlsplit(api_url)
    return place._replace(netloc=place.netloc.rpartition("@")[2]).geturl()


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
            raise kind(f"{server} answered {status} {error.response.reason_phrase}") from None
        if isinstance(error, httpx.UnsupportedProtocol | httpx.InvalidURL):
            raise SparenormsError("PREFECT_API_URL must look like http://127.0.0.1:4200/api") from None
        if isinstance(error, httpx.HTTPError):
            raise TransientError(f"{server} does not answer") from None
        raise

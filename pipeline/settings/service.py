"""Settings for running as a service. None of them changes a figure."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from pipeline.settings.section import Section

VARIABLE = re.compile(r"\$\{(\w+)\}")
"""A reference to an environment variable."""

_SECRET_KEY = re.compile("pass(word|phrase|wd)|secret|token$|(account|api|sas)_key|connection_string", re.IGNORECASE)
_URL_PASSWORD = re.compile(r"://[^/:@]*:(?!\d+(/|$))(.*)@")


def _no_password(url: str) -> str:
    if _URL_PASSWORD.search(url):
        raise ValueError('keep the password out of the URL; write source_options = { password = "${VARIABLE}" }')
    return url


def _no_secrets(options: dict[str, Any]) -> dict[str, Any]:
    for key, value in options.items():
        if isinstance(value, dict):
            _no_secrets(value)
        elif _SECRET_KEY.search(key) and not VARIABLE.fullmatch(str(value)):
            raise ValueError(f'secrets come from the environment; write {key} = "${{VARIABLE}}"')
    return options


# Publications record their settings, so the settings may hold no secret.
SourceUrl = Annotated[str, Field(min_length=1), AfterValidator(_no_password)]
SourceOptions = Annotated[dict[str, Any], AfterValidator(_no_secrets)]


class ServiceSettings(Section):
    """How runs are carried out. None of these changes a figure. See [operations](operations.md)."""

    workers: Annotated[int, Field(ge=1)] | None = None
    """Local worker processes. By default one for each core."""
    dask_address: str | None = None
    """Address of a Dask scheduler that takes the batches of parts, as with `--dask`. By default the local cores do.
    Runs with `--direct` do not use it."""
    retry_seconds: tuple[Annotated[float, Field(ge=0)], ...] = (5, 30)
    """The wait before each new attempt after a passing error, such as a database out of reach or a lack of memory.
    Runs with `--direct` make one attempt."""
    timeout_seconds: Annotated[float, Field(gt=0)] = 30
    """How long a dealer's source or the Dask cluster may stay silent before it counts as out of reach."""
    lock_wait_seconds: Annotated[float, Field(ge=0)] = 3600
    """How long a run waits for another that is writing to the same database, before it fails. Keep it above the time
    of your longest run."""
    keep_publications: Annotated[int, Field(ge=2)] | None = None
    """After each run, delete all publications but this many of the newest and the current one. `norm_changes` needs
    two. By default all are kept."""

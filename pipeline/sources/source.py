"""Opening a source: secrets from the environment, timeouts, and no unverified host."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pipeline.common.errors import SparenormsError
from pipeline.settings.service import VARIABLE
from pipeline.sources.remote import S3, FileSystem, Remote


class Source:
    """A folder or an fsspec URL. ``${NAME}`` in the URL or in an option stands for an environment variable."""

    def __init__(self, url: str, options: Mapping[str, Any], timeout: float) -> None:
        self.url = url
        self._options = dict(options)
        self._timeout = timeout
        self._secrets: set[str] = set()

    @contextmanager
    def opened(self, copy: Path, beat: Callable[[], None]) -> Iterator[Remote]:
        """Connect, to keep the folder ``copy`` up to date. ``beat`` is called once the libraries are loaded."""
        import fsspec

        url, options = self._expand(self.url), self._expand(self._options)
        if "::" in re.sub(r"\[.*?\]", "", url):
            raise SparenormsError("chained URLs are not supported; name the folder that holds the files")
        protocol = fsspec.core.split_protocol(url)[0]
        fsspec.get_filesystem_class(protocol)
        beat()
        if protocol in ("sftp", "ssh"):
            from pipeline.sources.sftp import connect

            with connect(url, options, self._timeout) as opened:
                yield opened
            return
        is_s3 = protocol in ("s3", "s3a")
        if is_s3:
            limits = {"connect_timeout": self._timeout, "read_timeout": self._timeout, "retries": {"max_attempts": 1}}
            options["config_kwargs"] = limits | options.get("config_kwargs", {})
        filesystem, root = fsspec.url_to_fs(url, skip_instance_cache=True, use_listings_cache=False, **options)
        if "file" in filesystem.protocol and copy.resolve().is_relative_to(Path(root).resolve()):
            raise SparenormsError("this folder holds its own copy; a dealer who writes into the inbox needs no source")
        yield S3(filesystem, root) if is_s3 else FileSystem(filesystem, root)

    def explain(self, error: Exception) -> str:
        if isinstance(error, FileNotFoundError):
            return "there is no such folder"
        return " ".join(str(error).split()) or type(error).__name__

    def without_secrets(self, text: str) -> str:
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
        return text

    def _expand(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._expand(inner) for key, inner in value.items()}
        return VARIABLE.sub(self._look_up, value) if isinstance(value, str) else value

    def _look_up(self, reference: re.Match[str]) -> str:
        value = os.environ.get(reference[1])
        if not value:
            raise SparenormsError(f"the environment variable {reference[1]} is not set")
        self._secrets.add(value)
        return value

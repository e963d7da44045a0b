"""SFTP with verified host keys. fsspec by itself reads no known_hosts file, and trusts any host."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

from pipeline.common.errors import SparenormsError

logging.getLogger("paramiko").addHandler(logging.NullHandler())  # it logs a traceback for each error it raises


class _Refuse(paramiko.MissingHostKeyPolicy):
    def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
        raise SparenormsError(
            f"the host key of {hostname} is unknown ({key.get_name()} {key.fingerprint}); "
            "confirm it with the dealer, then add it to known_hosts"
        )


class _Connected(SFTPFileSystem):
    """fsspec's file system, over a connection that is already made."""

    def _connect(self) -> None:
        self.client = self.ssh_kwargs["client"]
        self.ftp = self.client.open_sftp()


@contextmanager
def connect(url: str, options: dict[str, Any], timeout: float) -> Iterator[tuple[SFTPFileSystem, str]]:
    """Options are those of ``paramiko.SSHClient.connect``, and ``known_hosts``: a file read beside the user's own."""
    place = urlsplit(url)
    arguments: dict[str, Any] = dict.fromkeys(("timeout", "banner_timeout", "auth_timeout", "channel_timeout"), timeout)
    arguments |= {"port": place.port or 22, "username": place.username and unquote(place.username)}
    if "password" in options:
        arguments |= {"look_for_keys": False, "allow_agent": False}
    arguments |= options
    with paramiko.SSHClient() as client:
        client.set_missing_host_key_policy(_Refuse)
        client.load_system_host_keys()
        if name := arguments.pop("known_hosts", None):
            known_hosts = Path(name).expanduser()
            if not known_hosts.is_file():
                raise SparenormsError(f"the known_hosts file {name} does not exist")
            client.load_system_host_keys(str(known_hosts))
        try:
            client.connect(place.hostname or "", **arguments)
        except FileNotFoundError as error:
            raise SparenormsError(f"the key file {error.filename} does not exist") from None
        except paramiko.BadHostKeyException as error:
            raise SparenormsError(
                f"the host key is not the one in known_hosts (now {error.key.fingerprint}); ask the dealer why"
            ) from None
        filesystem = _Connected(place.hostname, client=client, skip_instance_cache=True)
        filesystem.ftp.get_channel().settimeout(timeout)
        yield filesystem, place.path or filesystem.ftp.normalize(".")

"""SFTP with verified host keys, and with file names in any encoding.

fsspec is not used here: it trusts any host, and one name that is not UTF-8 fails its listing of the whole folder.
"""

import logging
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import paramiko
from paramiko.hostkeys import HostKeyEntry, InvalidHostKey

from pipeline.common.errors import SparenormsError
from pipeline.common.scratch import scratch_folder
from pipeline.sources.remote import Entry, Kind, Received, copy_stream

logging.getLogger("paramiko").addHandler(logging.NullHandler())  # it logs a traceback for each error it raises

_KINDS = {stat.S_IFDIR: Kind.FOLDER, stat.S_IFREG: Kind.FILE, 0: Kind.FILE}
"""Some servers leave the type out of a file's mode."""


@contextmanager
def connect(url: str, options: dict[str, Any], timeout: float) -> Iterator["Sftp"]:
    """Options are those of ``paramiko.SSHClient.connect``, and ``known_hosts``: a file read beside the user's own."""
    place = urlsplit(url)
    arguments: dict[str, Any] = dict.fromkeys(("timeout", "banner_timeout", "auth_timeout", "channel_timeout"), timeout)
    arguments |= {"port": place.port or 22, "username": place.username and unquote(place.username)}
    if "password" in options:
        arguments |= {"look_for_keys": False, "allow_agent": False}
    arguments |= options
    with paramiko.SSHClient() as client:
        _trust_known_hosts(client, arguments.pop("known_hosts", None))
        try:
            client.connect(place.hostname or "", **arguments)
        except FileNotFoundError as error:
            raise SparenormsError(f"the key file {error.filename} does not exist") from None
        except paramiko.BadHostKeyException as error:
            raise SparenormsError(
                f"the host key is not the one in known_hosts (now {error.key.fingerprint}); ask the dealer why"
            ) from None
        session = _Session.from_transport(client.get_transport())
        session.get_channel().settimeout(timeout)
        yield Sftp(session, place.path or session.normalize("."))


class Sftp:
    """The folder or file at the path of an sftp:// URL."""

    def __init__(self, session: paramiko.SFTPClient, url_path: str) -> None:
        self._session, self._url_path = session, url_path

    def top(self) -> Entry:
        """%20 stands for a space, unless only a folder with those very characters exists."""
        with suppress(FileNotFoundError):
            return self._look_at(unquote(self._url_path, errors="surrogateescape"))
        return self._look_at(self._url_path)

    def entries(self, folder: Entry) -> list[Entry]:
        listed = self._session.listdir_attr(_as_sent(folder.path))
        return [_entry(f"{folder.path.rstrip('/')}/{about.filename}", about) for about in listed]

    def now(self, file: Entry) -> Entry:
        return self._look_at(file.path)

    def download(self, file: Entry, target: Path, received: Received) -> None:
        with self._session.open(_as_sent(file.path), "rb") as stream:
            copy_stream(stream, target, received)

    def _look_at(self, path: str) -> Entry:
        return _entry(path, self._session.stat(_as_sent(path)))


class _Session(paramiko.SFTPClient):
    """Keeps the bytes of a name that is not UTF-8, as ``os.listdir`` does. paramiko has no option for that."""

    def _request(self, *request: Any) -> tuple[int, paramiko.Message]:
        kind, answer = super()._request(*request)
        answer.get_text = lambda: answer.get_string().decode(errors="surrogateescape")
        return kind, answer


def _as_sent(path: str) -> bytes:
    return path.encode(errors="surrogateescape")


def _entry(path: str, about: paramiko.SFTPAttributes) -> Entry:
    changed_at = None if about.st_mtime is None else float(about.st_mtime)
    return Entry(path, _KINDS.get(stat.S_IFMT(about.st_mode or 0), Kind.OTHER), about.st_size, changed_at)


def _trust_known_hosts(client: paramiko.SSHClient, name: str | None) -> None:
    """Give the client the plain keys that are not revoked. paramiko refuses a whole file for any other line."""
    lines: list[str] = []
    with suppress(OSError, RuntimeError):  # the user may have no such file, or no home
        lines += _lines(Path("~/.ssh/known_hosts"))
    if name:
        if not Path(name).expanduser().is_file():
            raise SparenormsError(f"the known_hosts file {name} does not exist")
        lines += _lines(Path(name))
    revoked = {_key(line.removeprefix("@revoked ")) for line in lines if line.startswith("@revoked ")}
    plain = [line for line in lines if not line.startswith(("#", "@")) and (key := _key(line)) and key not in revoked]
    with scratch_folder() as folder:
        (folder / "known_hosts").write_text("\n".join(plain), encoding="ascii", errors="replace")
        client.load_system_host_keys(str(folder / "known_hosts"))
    client.set_missing_host_key_policy(_Refuse(revoked))


def _lines(path: Path) -> list[str]:
    text = path.expanduser().read_text(encoding="utf-8-sig", errors="replace")
    return [" ".join(line.split()) for line in text.splitlines()]


def _key(line: str) -> str | None:
    with suppress(InvalidHostKey, paramiko.SSHException, ValueError):
        if entry := HostKeyEntry.from_line(line):
            return str(entry.key.get_base64())
    return None


class _Refuse(paramiko.MissingHostKeyPolicy):
    def __init__(self, revoked: set[str | None]) -> None:
        self._revoked = revoked

    def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
        if key.get_base64() in self._revoked:
            raise SparenormsError(f"the host key of {hostname} ({key.fingerprint}) is marked @revoked in known_hosts")
        raise SparenormsError(
            f"the host key of {hostname} is unknown ({key.get_name()} {key.fingerprint}); "
            "confirm it with the dealer, then add it to known_hosts"
        )

"""An inbox on an SFTP server, whose key must be known beforehand."""

import contextlib
import stat
from collections.abc import Iterator
from urllib.parse import unquote, urlsplit

import paramiko

from slabwatch.files.reading.containers.sources import BLOCK_BYTES
from slabwatch.schemas.errors import UsageError
from slabwatch.watch.inboxes.inbox import Inbox, InboxError, Stamp, is_ignored
from slabwatch.watch.settings import SftpAccess

_TIMEOUT_SECONDS = 20
_DEEPEST = 8
_BLOCKS_ASKED_AT_ONCE = 16
_FAILURES = (OSError, EOFError, UnicodeError, paramiko.SSHException, paramiko.SFTPError)
_FORM = "Write an SFTP inbox as sftp://USER@HOST:PORT/FOLDER, and put any password in SLABWATCH_SFTP_PASSWORD."


class _UnknownHost(paramiko.MissingHostKeyPolicy):
    def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
        raise paramiko.SSHException(
            f"its host key, {key.fingerprint}, is not among the known hosts. Check that with the server's owner, "
            "and add it with ssh-keyscan"
        )


class SftpInbox(Inbox):
    """One channel lists and another reads, since each is used by its own thread."""

    least_rest = 0.5

    def __init__(self, address: str, access: SftpAccess) -> None:
        try:
            parts = urlsplit(address)
            self._host, self._port = parts.hostname or "", parts.port or 22
        except ValueError:
            raise UsageError(_FORM) from None
        if not self._host or "@" in parts.path + parts.query + parts.fragment:
            raise UsageError(_FORM)
        self._user = unquote(parts.username) if parts.username else None
        self._password = unquote(parts.password) if parts.password else access.password
        self._folder = unquote(parts.path).removeprefix("/~/").removeprefix("/~") or "."
        self._access = access
        self._client = paramiko.SSHClient()
        self._lister: paramiko.SFTPClient | None = None
        self._reader: paramiko.SFTPClient | None = None
        super().__init__(f"sftp://{self._host}:{self._port}{parts.path}")

    def blocks(self, name: str, start: int, end: int) -> Iterator[bytes]:
        reader = self._reader
        if reader is None:
            raise InboxError("it is not connected")
        try:
            with reader.open(f"{self._folder}/{name}", "rb") as file:
                end = min(end, file.stat().st_size or 0)
                wanted = [(at, min(BLOCK_BYTES, end - at)) for at in range(start, end, BLOCK_BYTES)]
                for first in range(0, len(wanted), _BLOCKS_ASKED_AT_ONCE):
                    yield from file.readv(wanted[first : first + _BLOCKS_ASKED_AT_ONCE])
        except (FileNotFoundError, PermissionError) as error:
            raise InboxError(error.strerror) from None
        except _FAILURES as error:
            self._client.close()
            raise InboxError(_in_words(error)) from None

    def close(self) -> None:
        super().close()
        self._lister = self._reader = None
        self._client.close()

    def _files(self) -> dict[str, Stamp]:
        try:
            self._lister = self._lister or self._connect()
            return dict(self._files_in(self._lister, ""))
        except _FAILURES as error:
            self.close()
            raise InboxError(_in_words(error)) from None

    def _connect(self) -> paramiko.SFTPClient:
        access, client = self._access, paramiko.SSHClient()
        self._client = client
        client.load_system_host_keys(str(access.known_hosts) if access.known_hosts else None)
        client.set_missing_host_key_policy(_UnknownHost())
        tries_own_keys = not (access.key or self._password)
        client.connect(
            self._host,
            self._port,
            self._user,
            self._password,
            key_filename=str(access.key) if access.key else None,
            timeout=_TIMEOUT_SECONDS,
            channel_timeout=_TIMEOUT_SECONDS,
            allow_agent=tries_own_keys,
            look_for_keys=tries_own_keys,
        )
        self._reader = _channel(client)
        return _channel(client)

    def _files_in(self, sftp: paramiko.SFTPClient, prefix: str) -> Iterator[tuple[str, Stamp]]:
        for entry in sftp.listdir_attr(f"{self._folder}/{prefix}"):
            name = prefix + entry.filename
            if is_ignored(entry.filename) or entry.filename == "..":
                continue
            with contextlib.suppress(FileNotFoundError, PermissionError):
                status = sftp.stat(f"{self._folder}/{name}") if stat.S_ISLNK(entry.st_mode or 0) else entry
                if stat.S_ISREG(status.st_mode or 0):
                    yield name, Stamp(status.st_size or 0, status.st_mtime or 0)
                elif stat.S_ISDIR(entry.st_mode or 0) and name.count("/") < _DEEPEST:
                    yield from self._files_in(sftp, f"{name}/")


def _channel(client: paramiko.SSHClient) -> paramiko.SFTPClient:
    sftp = client.open_sftp()
    sftp.sock.settimeout(_TIMEOUT_SECONDS)
    return sftp


def _in_words(error: Exception) -> str:
    if isinstance(error, paramiko.BadHostKeyException):
        return f"its host key is now {error.key.fingerprint}, and not the one among the known hosts"
    return getattr(error, "strerror", None) or str(error) or "the connection was lost"

"""SFTP, made safe for bids: an exclusive create, time-outs, and a new connection after a dropped one."""

from typing import Any

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

TIMEOUT_S = 20.0


class Sftp(SFTPFileSystem):  # type: ignore[misc]
    _session: paramiko.SFTPClient | None = None

    @property
    def ftp(self) -> paramiko.SFTPClient:
        channel = self._session.get_channel() if self._session else None
        if self._session is None or channel is None or channel.closed or not channel.get_transport().is_active():
            self._session = self._log_in()
        return self._session

    def _connect(self) -> None:
        """The first use connects, so that a server that is down is an outage and no bad address."""

    def _log_in(self) -> paramiko.SFTPClient:
        if earlier := getattr(self, "client", None):
            earlier.close()
        self.client = paramiko.SSHClient()
        # A server in known_hosts must show its recorded key. Any other is taken on trust.
        self.client.load_system_host_keys()
        self.client.set_missing_host_key_policy(paramiko.AutoAddPolicy())
        waits = dict.fromkeys(("timeout", "banner_timeout", "auth_timeout", "channel_timeout"), TIMEOUT_S)
        self.client.connect(self.host, **waits | self.ssh_kwargs)
        session = self.client.open_sftp()
        if channel := session.get_channel():
            channel.settimeout(TIMEOUT_S)
        return session

    def ls(self, path: str, detail: bool = False) -> list[Any]:
        """By `listdir_attr`, since the inherited listing takes a dropped connection for the folder's end."""
        path = self._strip_protocol(path)
        entries = [self._decode_stat(entry, path) for entry in self.ftp.listdir_attr(path)]
        return entries if detail else sorted(entry["name"] for entry in entries)

    def makedirs(self, path: str, exist_ok: bool = False, mode: int = 0o777) -> None:
        """Another writer may make the same folder at the same moment."""
        path = self._strip_protocol(path).rstrip("/")
        if not path or self.isdir(path):
            return
        self.makedirs(path.rpartition("/")[0], mode=mode)
        try:
            self.ftp.mkdir(path, mode)
        except OSError:
            if not self.isdir(path):
                raise

    def cat_file(self, path: str, start: int | None = None, end: int | None = None, **_: Any) -> bytes:
        """Held to the file's size, since paramiko takes a dropped connection for the end of the file."""
        with self.ftp.open(self._strip_protocol(path), "rb") as stream:
            size, content = stream.stat().st_size or 0, stream.read()
        if len(content) < size:
            raise OSError(f"the connection dropped while {path} was read")
        return content[start:end]

    def pipe_file(self, path: str, value: bytes, mode: str = "overwrite", **_: Any) -> None:
        """With "create" the server itself refuses a second writer. The inherited method looks, and then writes."""
        with self.ftp.open(self._strip_protocol(path), "wx" if mode == "create" else "w", bufsize=0) as stream:
            stream.write(value)

"""An SFTP server on loopback that serves one folder, and can drop its connections in mid-request."""

import os
import socket
import threading
from contextlib import suppress

import paramiko

PASSWORD = "p@ss:w/0rd#hunter2"


class SftpServer:
    def __init__(self, folder):
        self.folder, self.key, self.transports = folder, paramiko.ECDSAKey.generate(), []
        self.drops = lambda action, path: False
        """Asked before and after each request: whether to cut every connection now."""
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"sftp://desk:{PASSWORD}@127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                connection = self.listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.transports.append(transport := paramiko.Transport(connection))
                transport.add_server_key(self.key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, _Files, self)
                transport.start_server(threading.Event(), _Login())

    def cut(self):
        for transport in self.transports:
            transport.close()

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        self.cut()


class _Login(paramiko.ServerInterface):
    def check_auth_password(self, username, password):
        return paramiko.AUTH_SUCCESSFUL if (username, password) == ("desk", PASSWORD) else paramiko.AUTH_FAILED

    def check_channel_request(self, kind, chanid):
        return paramiko.OPEN_SUCCEEDED


class _Handle(paramiko.SFTPHandle):
    def stat(self):
        return paramiko.SFTPAttributes.from_stat(os.fstat(self.readfile.fileno()))


class _Files(paramiko.SFTPServerInterface):
    def __init__(self, login, server):
        self.server = server

    def _do(self, action, path, work):
        if self.server.drops(f"before {action}", path):
            self.server.cut()
            return paramiko.SFTP_CONNECTION_LOST
        try:
            result = work(self.server.folder / path.lstrip("/"))
        except OSError as error:
            return paramiko.SFTPServer.convert_errno(error.errno)
        if self.server.drops(f"after {action}", path):
            self.server.cut()
        return paramiko.SFTP_OK if result is None else result

    def open(self, path, flags, attr):
        def opened(file):
            handle = _Handle(flags)
            mode = "wb" if flags & os.O_WRONLY else "rb"
            handle.readfile = handle.writefile = os.fdopen(os.open(file, flags, 0o644), mode, buffering=0)
            return handle

        return self._do("open", path, opened)

    def list_folder(self, path):
        def listed(folder):
            return [paramiko.SFTPAttributes.from_stat(entry.stat(), entry.name) for entry in folder.iterdir()]

        return self._do("list", path, listed)

    def stat(self, path):
        return self._do("stat", path, lambda file: paramiko.SFTPAttributes.from_stat(file.stat()))

    def mkdir(self, path, attr):
        return self._do("mkdir", path, lambda folder: folder.mkdir())

    def rmdir(self, path):
        return self._do("rmdir", path, lambda folder: folder.rmdir())

    def remove(self, path):
        return self._do("remove", path, lambda file: file.unlink())

    def posix_rename(self, old, new):
        return self._do("rename", new, lambda target: (self.server.folder / old.lstrip("/")).replace(target) and None)

"""Small servers on loopback that stand for dealers and for a chat system."""

import json
import os
import socket
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import paramiko


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return found


@contextmanager
def reserved_port(*, listening=False):
    """A port that refuses connections, or with ``listening`` takes them and never answers."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if listening:
            reserved.listen()
        yield reserved.getsockname()[1]


@contextmanager
def webhook():
    """Give a URL and the list of what is posted to it."""
    posts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/hooks/t0ken", posts
        finally:
            server.shutdown()


@contextmanager
def sftp_server(root, password):
    """Serve ``root`` to read. Give the port, the host key and the list of passwords that clients sent."""
    key, heard, transports = paramiko.ECDSAKey.generate(), [], []

    class Door(paramiko.ServerInterface):
        def check_auth_password(self, username, given):
            heard.append(given)
            return paramiko.AUTH_SUCCESSFUL if given == password else paramiko.AUTH_FAILED

        def check_channel_request(self, kind, channel):
            return paramiko.OPEN_SUCCEEDED

    class Files(paramiko.SFTPServerInterface):
        def list_folder(self, path):
            return [paramiko.SFTPAttributes.from_stat(file.lstat(), file.name) for file in (root / path[1:]).iterdir()]

        def stat(self, path):
            if not (root / path[1:]).exists():
                return paramiko.SFTP_NO_SUCH_FILE
            return paramiko.SFTPAttributes.from_stat((root / path[1:]).stat())

        def open(self, path, flags, attributes):
            if "locked" in path:
                return paramiko.SFTP_PERMISSION_DENIED
            handle = paramiko.SFTPHandle(os.O_RDONLY)
            handle.readfile = (root / path[1:]).open("rb")
            return handle

    def accept():
        with suppress(OSError):
            while True:
                transports.append(paramiko.Transport(listener.accept()[0]))
                transports[-1].add_server_key(key)
                transports[-1].set_subsystem_handler("sftp", paramiko.SFTPServer, Files)
                transports[-1].start_server(threading.Event(), Door())

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield listener.getsockname()[1], key, heard
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            for transport in transports:
                transport.close()

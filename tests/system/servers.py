"""Small servers on loopback that stand for dealers and for a chat system."""

import json
import os
import socket
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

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
def stingy_s3(objects, bytes_per_second):
    """Give the URL of an S3 server that lists and sends ``objects`` at a steady pace, and refuses every HEAD."""

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            self.answer(403, b"")

        def do_GET(self):
            place = urlsplit(self.path)
            if "list-type" not in place.query:
                self.answer(200, objects[unquote(place.path).split("/", 2)[2]])
                return
            prefix = parse_qs(place.query).get("prefix", [""])[0]
            listed = "".join(
                f"<Contents><Key>{key}</Key><Size>{len(body)}</Size><ETag>1</ETag>"
                "<LastModified>2020-01-01T00:00:00Z</LastModified></Contents>"
                for key, body in objects.items()
                if key.startswith(prefix)
            )
            self.answer(200 if prefix else 403, f"<ListBucketResult>{listed}</ListBucketResult>".encode())

        def answer(self, status, body):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            for start in range(0, len(body), step := bytes_per_second // 10):
                time.sleep(0.1 if start else 0)
                self.wfile.write(body[start : start + step])

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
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

    class Listed(paramiko.SFTPAttributes):
        def asbytes(self):
            return b"-rw-r--r-- 1 0 0 " + self.filename

    class AnyNames(paramiko.SFTPServer):
        """Names are bytes, as for OpenSSH."""

        def _process(self, kind, number, request):
            request.get_text = lambda: os.fsdecode(request.get_string())
            super()._process(kind, number, request)

    class Files(paramiko.SFTPServerInterface):
        def list_folder(self, path):
            if "locked" in path:
                return paramiko.SFTP_PERMISSION_DENIED
            files = (root / path[1:]).iterdir()
            return [Listed.from_stat(file.lstat(), os.fsencode(file.name)) for file in files]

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
                transports[-1].set_subsystem_handler("sftp", AnyNames, Files)
                transports[-1].start_server(threading.Event(), Door())

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield listener.getsockname()[1], key, heard
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            for transport in transports:
                transport.close()

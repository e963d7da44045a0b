"""Connections through a pooler, which is played by a relay on loopback."""

import os
import select
import socket
import socketserver
import struct
import threading
from contextlib import ExitStack, contextmanager

import psycopg
import pytest
import sqlalchemy as sa

from pipeline.common.errors import SparenormsError, TransientError
from pipeline.database.connection import open_database, reading, transaction, writer_lock
from pipeline.database.query.reader import read_view

TERMINATE = b"X\0\0\0\4"
TOLD = ("server_version", "client_encoding", "DateStyle", "TimeZone", "standard_conforming_strings")


def packet(kind, body):
    return kind + struct.pack("!i", len(body) + 4) + body


@contextmanager
def pooler(url, mode):
    """Give a URL. In transaction mode all clients take turns at one session, as in an idle PgBouncer."""
    direct = url.set(drivername="postgresql").render_as_string(hide_password=False)
    sessions, last_to_speak = [], {}

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            client = self.request
            client.recv(10_000)
            if mode == "session" or not sessions:
                sessions.append(opened.enter_context(psycopg.connect(direct, sslmode="disable", gssencmode="disable")))
            session = sessions[-1]
            told = (packet(b"S", f"{name}\0{session.info.parameter_status(name)}\0".encode()) for name in TOLD)
            client.sendall(b"".join([packet(b"R", bytes(4)), *told, packet(b"K", bytes(8)), packet(b"Z", b"I")]))
            with socket.socket(fileno=os.dup(session.fileno())) as server:
                while True:
                    ready, _, _ = select.select([client, server], [], [])
                    if client in ready:
                        if (sent := client.recv(65_536)) in (b"", TERMINATE):
                            return
                        last_to_speak[session] = client
                        server.sendall(sent)
                    elif last_to_speak.get(session) is client:
                        client.sendall(server.recv(65_536))

    with ExitStack() as opened, socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.05,), daemon=True).start()
        try:
            plain = {"sslmode": "disable", "gssencmode": "disable"}
            yield url.set(host="127.0.0.1", port=relay.server_address[1], query=plain)
        finally:
            relay.shutdown()


@pytest.fixture
def url(new_postgres, migrated_postgresql):
    return sa.make_url(new_postgres(migrated_postgresql))


def test_transaction_mode_is_named_before_any_lock_is_left_in_the_pool(url):
    with pooler(url, "transaction") as pooled:
        engine = open_database(pooled)
        named = pytest.raises(SparenormsError, match="PgBouncer in transaction mode")
        with named as refusal, writer_lock(engine, wait=0), transaction(engine):
            pass
        with writer_lock(open_database(url), wait=0):
            assert not isinstance(refusal.value, TransientError)


def test_views_can_be_read_in_transaction_mode(url):
    with pooler(url, "transaction") as pooled:
        for _ in range(2):
            with reading(open_database(pooled)) as connection:
                assert [read_view(connection, "norms") for _ in range(7)] == [[]] * 7  # psycopg prepares the sixth
                connection.commit()


def test_session_mode_works(url):
    with pooler(url, "session") as pooled:
        engine = open_database(pooled)
        with writer_lock(engine, wait=0), transaction(engine) as connection:
            assert connection.exec_driver_sql("DELETE FROM names").rowcount == 0

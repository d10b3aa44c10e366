"""Oxigraph on loopback, behind a relay that counts what passes."""

import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

HOST = "127.0.0.1"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def wait_for(port: int) -> None:
    for _ in range(300):
        with socket.socket() as probe:
            if probe.connect_ex((HOST, port)) == 0:
                return
        time.sleep(0.1)
    raise TimeoutError("Oxigraph did not start")


@contextmanager
def counted_server(oxigraph: Path, store: Path) -> Iterator[tuple[str, list[int]]]:
    """Gives the endpoint's URL, and a list that gains the size of each reply."""
    port = free_port()
    replies: list[int] = []

    class Relay(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            connection = HTTPConnection(HOST, port)
            headers = {name: self.headers[name] for name in ("Accept", "Content-Type")}
            connection.request(
                "POST", self.path, self.rfile.read(int(self.headers["Content-Length"])), headers
            )
            reply = connection.getresponse()
            body = reply.read()
            replies.append(len(body))
            self.send_response_only(reply.status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    command = [str(oxigraph), "serve-read-only", "--location", str(store), "--bind", f"{HOST}:{port}"]
    with (
        subprocess.Popen(command, stderr=subprocess.DEVNULL) as server,
        ThreadingHTTPServer((HOST, 0), Relay) as relay,
    ):
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        try:
            wait_for(port)
            yield f"http://{HOST}:{relay.server_port}/query", replies
        finally:
            relay.shutdown()
            server.terminate()

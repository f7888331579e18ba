"""An HTTP/1.1 proxy on loopback that misbehaves to order.

As a program: proxy.py UPSTREAM FOLDER. It writes its URL to FOLDER/url, and each request to
FOLDER/requests. For each request it reads FOLDER/mode:

    delay SECONDS   answer rightly, but late      hang      never answer
    drip            send a byte now and then      down      hang up at once
    throttle N      refuse N of N + 1 with 503    cut       send half of each object
    damage          change a byte of each object  swap      give the object before for each
    deny            turn each 404 into S3's 403   redirect  send the client elsewhere
    sip             read uploads at 160 KiB/s     junk      answer everything with a web page
"""

from __future__ import annotations

import contextlib
import itertools
import re
import socket
import socketserver
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from servers import publish_and_wait


def read_message(stream: BinaryIO, has_body: bool = True, sips: bool = False) -> tuple[bytes, bytes]:
    head = b""
    while not head.endswith(b"\r\n\r\n"):
        if not (line := stream.readline()):
            raise ConnectionError
        head += line
    length = re.search(rb"(?im)^content-length: *(\d+)", head)
    size, body = int(length[1]) if length and has_body else 0, b""
    while sips and size - len(body) > 16384 and (piece := stream.read(16384)):
        body += piece
        time.sleep(0.1)
    return head, body + stream.read(size - len(body))


def answer(status: str, body: bytes = b"", more: str = "") -> tuple[bytes, bytes]:
    return f"HTTP/1.1 {status}\r\nContent-Length: {len(body)}\r\n{more}\r\n".encode(), body


class Proxy(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 256

    def __init__(self, upstream: str, folder: Path) -> None:
        super().__init__(("127.0.0.1", 0), Relay)
        self.upstream = ("127.0.0.1", int(upstream.rsplit(":", 1)[1]))
        self.folder = folder
        self.count = itertools.count()
        self.last_object = b"nothing"

    def mode(self) -> list[str]:
        with contextlib.suppress(FileNotFoundError):
            return (self.folder / "mode").read_text().split() or ["well"]
        return ["well"]


class Relay(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True
    server: Proxy

    def handle(self) -> None:
        with contextlib.suppress(OSError), socket.create_connection(self.server.upstream) as upstream:
            upstream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            replies = upstream.makefile("rb")
            while self.relay_one(upstream, replies):
                pass

    def relay_one(self, upstream: socket.socket, replies: BinaryIO) -> bool:
        request, payload = read_message(self.rfile, sips=self.server.mode() == ["sip"])
        with (self.server.folder / "requests").open("ab") as log:
            log.write(b" ".join(request.split()[:2]) + b"\n")
        mode, *amount = self.server.mode()
        if mode == "hang":
            self.rfile.read()
        if mode in ("hang", "down"):
            return False
        if mode == "delay":
            time.sleep(float(amount[0]))

        if mode == "throttle" and next(self.server.count) % (int(amount[0]) + 1) != int(amount[0]):
            head, body = answer("503 Slow Down", b"<Error><Code>SlowDown</Code></Error>")
        elif mode == "junk":
            head, body = answer("200 OK", b"<html>Please log in. </html>" * 9)
        elif mode == "redirect":
            head, body = answer("307 Temporary Redirect", more="Location: /elsewhere\r\n")
        else:
            upstream.sendall(request + payload)
            head = b"HTTP/1.1 100"
            while head.startswith(b"HTTP/1.1 100"):
                head, body = read_message(replies, not request.startswith(b"HEAD"))
        if mode == "deny" and head.startswith(b"HTTP/1.1 404"):
            head, body = answer("403 Forbidden", b"<Error><Code>AccessDenied</Code></Error>")

        if request.startswith(b"GET") and head.startswith(b"HTTP/1.1 200"):
            before, self.server.last_object = self.server.last_object, body
            if mode == "cut":
                self.wfile.write(head + body[: len(body) // 2])
                return False
            if mode == "swap":
                head, body = answer("200 OK", before)
            if mode == "damage":
                at = next(self.server.count) * 7919 % len(body)
                body = body[:at] + bytes([body[at] ^ 4]) + body[at + 1 :]
        if mode == "drip":
            for byte in head + body:
                self.wfile.write(bytes([byte]))
                time.sleep(0.1)
        else:
            self.wfile.write(head + body)
        return b"\r\nconnection: close" not in head.lower()


@contextlib.contextmanager
def proxy(upstream: str, folder: Path) -> Iterator[str]:
    folder.mkdir(parents=True, exist_ok=True)
    with Proxy(upstream, folder) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


if __name__ == "__main__":
    with proxy(sys.argv[1], Path(sys.argv[2])) as address:
        publish_and_wait(Path(sys.argv[2]), address)

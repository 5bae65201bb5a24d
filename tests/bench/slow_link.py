"""A port of this machine that leads to another, with a delay."""

import queue
import socket
import threading
import time
from contextlib import suppress

from host import MIB


class SlowLink:
    def __init__(self, target_port: int, round_trip_seconds: float) -> None:
        self.round_trip_seconds = round_trip_seconds
        self.http_requests = 0
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=256)
        self.port: int = self._listener.getsockname()[1]
        threading.Thread(target=self._connect, args=[target_port], daemon=True).start()

    def close(self) -> None:
        self._listener.close()

    def _connect(self, target_port: int) -> None:
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                far = socket.create_connection(("127.0.0.1", target_port))
                self._carry(near, far)
                self._carry(far, near)

    def _carry(self, source: socket.socket, target: socket.socket) -> None:
        """Passes bytes on after half a round trip, however many are on their way."""
        under_way: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()

        def receive() -> None:
            with suppress(OSError):
                while data := source.recv(MIB):
                    self.http_requests += data.startswith((b"GET /", b"PUT /", b"DELETE /"))
                    under_way.put((time.monotonic() + self.round_trip_seconds / 2, data))
            under_way.put((0, b""))

        def deliver() -> None:
            with suppress(OSError):
                while (next_up := under_way.get())[1]:
                    time.sleep(max(0, next_up[0] - time.monotonic()))
                    target.sendall(next_up[1])
                target.shutdown(socket.SHUT_WR)

        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for work in (receive, deliver):
            threading.Thread(target=work, daemon=True).start()

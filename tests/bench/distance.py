"""A mount whose server is far away."""

import queue
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import mounts
import servers
from bench_run import OURS, Figures, Run
from host import MIB, call, seconds_for
from report import bounded, heading

FILE_COUNT = 200
ROUND_TRIP_SECONDS = 0.020


def carry(source: socket.socket, target: socket.socket) -> None:
    """Passes bytes on after half a round trip, however many are on their way."""
    under_way: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()

    def receive() -> None:
        with suppress(OSError):
            while data := source.recv(MIB):
                under_way.put((time.monotonic() + ROUND_TRIP_SECONDS / 2, data))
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


@contextmanager
def slow_link(port: int) -> Iterator[str]:
    """Gives an address that leads to that port."""
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def connect() -> None:
            with suppress(OSError):
                while True:
                    near = listener.accept()[0]
                    far = socket.create_connection(("127.0.0.1", port))
                    carry(near, far)
                    carry(far, near)

        threading.Thread(target=connect, daemon=True).start()
        yield f"tcp!127.0.0.1!{listener.getsockname()[1]}"


def round_trips(run: Run) -> Figures:
    with run.folder() as folder, servers.fossilfs(run, folder) as server:
        with slow_link(server.port) as address, mounts.mounted(run, folder, address) as top:
            work = top / "work"
            work.mkdir()
            words = ["tar", "-xf", run.scratch / "tree.tar", "--no-same-owner"]
            untar = seconds_for(lambda: call(*words, folder=work))
            # Near the server, since it is not what is measured.
            with mounts.mounted(run, folder, server.address) as near:
                mounts.commit_all(near / "work")
            status = mounts.repeated_status(work)
    return {"untar": untar / ROUND_TRIP_SECONDS / FILE_COUNT, "status": status / ROUND_TRIP_SECONDS}


def measure(run: Run) -> None:
    mounts.make_tar(run, FILE_COUNT)
    figures = run.medians({OURS: partial(round_trips, run)})[OURS]
    heading(f"A mount over a link of {1000 * ROUND_TRIP_SECONDS:g} ms, {FILE_COUNT} files")
    bounded("Untar: time for each file", figures["untar"], "trips", 3)
    bounded("git status again: time in all", figures["status"], "trips", 0)

"""The project's servers and their peers, each with all its files in one folder."""

import getpass
import os
import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench_run import Run
from host import MIB, answers, call, running, start_daemon, unused_port


@dataclass(frozen=True)
class Server:
    process_id: int
    port: int
    tree: str = ""

    @property
    def address(self) -> str:
        return f"tcp!127.0.0.1!{self.port}"

    def ninep(self) -> list[object]:
        """The load generator's first words."""
        return ["9p", self.port, f"uname={getpass.getuser()}", f"aname={self.tree}"]

    def venti(self) -> list[object]:
        return ["venti", self.port, "depth=64"]


@contextmanager
def listening(port: int, folder: Path, *words: object, tree: str = "") -> Iterator[Server]:
    with running(*words, ready=lambda: answers(port), log=folder / "log") as process_id:
        yield Server(process_id, port, tree)


@contextmanager
def fossilfs(run: Run, folder: Path, *flags: object) -> Iterator[Server]:
    port = unused_port()
    # No archive or snapshot may start by itself in the middle of a measurement.
    (folder / "config").write_text("aname main\n")
    words = [run.program("fossilfs"), "serve", "-d", folder, *flags]
    words += ["--listen", f"127.0.0.1:{port}", "--trust-names"]
    with listening(port, folder, *words, tree="main/active") as server:
        yield server


def console(run: Run, folder: Path, *command: str) -> str:
    return call(run.program("fossilfs"), "con", "-d", folder, *command)


@contextmanager
def diod(run: Run, folder: Path) -> Iterator[Server]:
    port = unused_port()
    export = folder / "export"
    export.mkdir(exist_ok=True)
    words = ["/usr/sbin/diod", "-f", "-n", "-N", "-c", os.devnull, "-L", "stderr", "-e", export]
    with listening(port, folder, *words, "-l", f"127.0.0.1:{port}", tree=str(export)) as server:
        yield server


@contextmanager
def venti(run: Run, folder: Path, store: str = "store", *flags: str) -> Iterator[Server]:
    port = unused_port()
    words = ["env", f"XDG_CACHE_HOME={folder}", run.program("venti"), "serve", store, *flags]
    words += ["--listen", f"127.0.0.1:{port}"]
    with listening(port, folder, *words) as server:
        yield server


def make_sparse(path: Path, size_mib: int) -> Path:
    path.touch()
    os.truncate(path, size_mib * MIB)
    return path


@contextmanager
def plan9port_venti(run: Run, folder: Path) -> Iterator[Server]:
    config = folder / "config"
    arenas = make_sparse(folder / "arenas", 2048)
    index = make_sparse(folder / "index", 128)
    # It serves HTTP only if this names an address for that.
    config.write_text(
        f"index main\nisect {index}\narenas {arenas}\nmem 32m\nbcmem 64m\nicmem 64m\n"
    )
    call(run.plan9_program("venti/fmtarenas"), "-Z", "arenas", arenas)
    call(run.plan9_program("venti/fmtisect"), "-Z", "isect", index)
    call(run.plan9_program("venti/fmtindex"), config)
    port = unused_port()
    words = [run.plan9_program("venti/venti"), "-s", "-c", config, "-a", f"tcp!127.0.0.1!{port}"]
    # Otherwise it would put itself in the background.
    with listening(port, folder, "env", "NOLIBTHREADDAEMONIZE=1", *words) as server:
        yield server


@contextmanager
def plan9port_fossil(run: Run, folder: Path) -> Iterator[Server]:
    """With a cache of the size that ours has by default, and no Venti."""
    disk = folder / "disk"
    if not disk.exists():
        call(run.plan9_program("fossil/flfmt"), "-y", make_sparse(disk, 2000))
    port = unused_port()
    words = [str(run.plan9_program("fossil/fossil"))]
    for command in (
        f"fsys main config {disk}",
        f"fsys main open -AWPV -c {256 * MIB // 8192}",
        f"listen tcp!127.0.0.1!{port}",
        f"listen unix!{folder}/{port}",
    ):
        words += ["-c", command]
    start_daemon(*words, log=folder / "log")
    # It has put itself in the background, so only its socket knows its id.
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(f"{folder}/{port}")
        process_id = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED)
        try:
            yield Server(process_id, port, "main/active")
        finally:
            os.kill(process_id, signal.SIGKILL)
            # The connection ends when the process has.
            connection.recv(1)

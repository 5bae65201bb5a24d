"""Running, timing and watching the host's processes."""

import os
import platform
import re
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

MIB = 1 << 20


def call(*words: object, folder: Path | None = None, given: str = "") -> str:
    command = [str(word) for word in words]
    result = subprocess.run(command, cwd=folder, input=given, capture_output=True, text=True)
    if result.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} failed: {result.stderr}")
    return result.stdout


def seconds_for(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("a server did not start")
        time.sleep(0.001)


def unused_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(*words: object, ready: Callable[[], bool], log: Path) -> Iterator[int]:
    """Gives the id of a process that is ready, and ends that process afterwards."""
    command = [str(word) for word in words]
    with log.open("a") as output:
        # diod may dump core as it stops, and must not do that in the checkout.
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, cwd=log.parent
        )
    try:
        wait_until(lambda: process.poll() is not None or ready())
        if process.poll() is not None:
            raise RuntimeError(f"{' '.join(command)} failed: {log.read_text()}")
        yield process.pid
    finally:
        process.terminate()
        process.wait()


def start_daemon(*words: object, log: Path) -> None:
    command = [str(word) for word in words]
    with log.open("a") as output:
        subprocess.run(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, check=True)


def files_under(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())


def evict(folder: Path) -> None:
    """Takes the files out of the host's cache."""
    os.sync()
    for path in files_under(folder):
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def concatenate(tree: Path, destination: Path) -> Path:
    """Real text, for a payload that compresses."""
    with destination.open("wb") as output:
        for path in files_under(tree):
            output.write(path.read_bytes())
    return destination


def field_of(path: str, name: str) -> str:
    found = re.search(rf"^{name}\s*:\s*(.*)$", Path(path).read_text(), re.MULTILINE)
    return found[1] if found else "unknown"


def memory_bytes(process_id: int, field: str = "VmRSS") -> int:
    return int(field_of(f"/proc/{process_id}/status", field).split()[0]) * 1024


def processor_seconds(process_id: int) -> float:
    threads = Path(f"/proc/{process_id}/task").iterdir()
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9


def describe_machine() -> str:
    memory_gib = int(field_of("/proc/meminfo", "MemTotal").split()[0]) / MIB
    processor = field_of("/proc/cpuinfo", "model name")
    return f"{os.cpu_count()} cores of {processor}, {memory_gib:.0f} GiB, {platform.system()}"

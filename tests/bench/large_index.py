"""A Venti with more blocks than its index has memory for."""

import itertools
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import servers
from bench_run import Figures, Run
from host import MIB, evict, memory_bytes
from report import bounded, grown, heading

# Each such load is half a million blocks.
TINY = ["block=16", "mib=8", "depth=256"]
USUAL = ["block=8192", "mib=128", "depth=64"]
STEPS = {"write": "New blocks", "dup": "Duplicates", "read": "Read in order"}
FIRST_UNUSED_SEED = 1000


@contextmanager
def starved(folder: Path) -> Iterator[None]:
    """Takes the index and its tables out of the host's cache, four times a second."""
    is_over = threading.Event()

    def starve() -> None:
        while not is_over.wait(0.25):
            for path in [folder / "store/index", *folder.glob("store/table.*")]:
                with suppress(FileNotFoundError), path.open("rb") as file:
                    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    thread = threading.Thread(target=starve)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()


def rates(
    run: Run, folder: Path, server: servers.Server, words: list[str], seeds: Iterator[int]
) -> Figures:
    """The duplicates and the reads are of the store's oldest blocks."""
    evict(folder)
    with starved(folder):
        figures = run.load(*server.venti(), *words, "seed=0", "dup", "read")
        return figures | run.load(*server.venti(), *words, f"seed={next(seeds)}", "write")


def fill(run: Run, server: servers.Server, millions: range) -> None:
    for million in millions:
        run.load(*server.venti(), *TINY, "clients=2", f"seed={2 * million}", "write")


def rates_when_small(run: Run, words: list[str]) -> Figures:
    with run.folder() as folder, servers.venti(run, folder) as server:
        run.load(*server.venti(), *words, "seed=0", "write")
        return rates(run, folder, server, words, itertools.count(FIRST_UNUSED_SEED))


def start_after_crash(run: Run, folder: Path) -> Figures:
    evict(folder)
    start = time.perf_counter()
    with servers.venti(run, folder) as server:
        seconds = time.perf_counter() - start
        os.kill(server.process_id, signal.SIGKILL)
    return {"start": seconds}


def measure(run: Run) -> None:
    seeds = itertools.count(FIRST_UNUSED_SEED)
    with run.folder() as folder:
        for millions in (range(10), range(10, 96)):
            with servers.venti(run, folder) as server:
                run.load(*server.venti(), *USUAL, "seed=0", "write")
                fill(run, server, millions)
                blocks = (folder / "store/index").stat().st_size // 15
                heading(f"Venti's index: {blocks:,} blocks, against a small store")
                for size, words in (("16 bytes", TINY), ("8 KiB", USUAL)):
                    large = partial(rates, run, folder, server, words, seeds)
                    small = partial(rates_when_small, run, words)
                    results = run.medians({"large": large, "small": small})
                    for step, work in STEPS.items():
                        both = results["large"][step], results["small"][step]
                        grown(f"{work}, {size}", *both, "MiB/s", 0.7)
                bounded("Peak memory", memory_bytes(server.process_id, "VmHWM") / MIB, "MiB", 320)
                os.kill(server.process_id, signal.SIGKILL)
            start = run.medians({"store": partial(start_after_crash, run, folder)})["store"]
            bounded("Start after kill -9, with a cold cache", start["start"], "s", 2)

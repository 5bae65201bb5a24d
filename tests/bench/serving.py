"""Files over 9P."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import servers
from bench_run import OURS, Figures, Run
from host import call, concatenate, evict, processor_seconds
from report import compare, heading, line

Start = Callable[[Run, Path], AbstractContextManager[servers.Server]]

STEPS = {
    "write": ("Write, then sync", "MiB/s"),
    "read": ("Read", "MiB/s"),
    "create": ("Create a 4 KiB file", "/s"),
    "stat": ("Walk, stat, clunk", "/s"),
    "list": ("List", "/s"),
    "fsync": ("Create with fsync", "/s"),
}


def with_large_cache(run: Run, folder: Path) -> AbstractContextManager[servers.Server]:
    return servers.fossilfs(run, folder, "--cache", "1G")


def without_venti(run: Run, folder: Path) -> AbstractContextManager[servers.Server]:
    return servers.fossilfs(run, folder, "--size", "2000M", "--venti", "none")


def dialect_for(start: Start) -> list[str]:
    return ["version=9P2000"] if start is servers.plan9port_fossil else []


def warm(run: Run, start: Start, words: list[str]) -> Figures:
    with run.folder() as folder, start(run, folder) as server:
        return run.load(*server.ninep(), *dialect_for(start), *words)


def cold(run: Run, start: Start, words: list[str]) -> Figures:
    # No client can make plan9port's fossil write out its cache, so it reads a disk of ours.
    fill = without_venti if start is servers.plan9port_fossil else start
    with run.folder() as folder:
        with fill(run, folder) as server:
            run.load(*server.ninep(), *words, "create", "write")
        evict(folder)
        with start(run, folder) as server:
            return run.load(*server.ninep(), *dialect_for(start), *words, "read", "stat")


def show(title: str, results: dict[str, Figures], targets: Callable[[str], Figures]) -> None:
    heading(title)
    for step, (work, unit) in STEPS.items():
        if step in results[OURS]:
            compare(work, results, step, unit, targets(step))


def beside_diod(run: Run) -> None:
    targets = {"write": 1.5, "create": 1.15}
    starts: dict[str, Start] = {OURS: with_large_cache, "diod": servers.diod}
    results = run.medians(
        {name: partial(warm, run, start, list(STEPS)) for name, start in starts.items()}
    )
    show("9P2000.L over TCP, --cache 1G", results, lambda step: {"diod": targets.get(step, 1)})


def no_slower_than_plan9port(step: str) -> Figures:
    """Its sync never flushes the host's cache, so that step is not the same work."""
    return {} if step == "fsync" else {"plan9port": 1}


def for_eight_clients(step: str) -> Figures:
    return no_slower_than_plan9port(step) | ({"diod": 1} if step in ("write", "list") else {})


def variations(run: Run) -> None:
    starts: dict[str, Start] = {OURS: servers.fossilfs, "diod": servers.diod}
    if run.plan9:
        starts["plan9port"] = servers.plan9port_fossil
    text = concatenate(run.tree, run.scratch / "text")
    # plan9port's fossil hangs on a write as large as its cache.
    usual = ["mib=128", "files=2000"]
    for title, measure, words in (
        ("the default cache", warm, [*usual, *STEPS]),
        ("8 KiB messages", warm, [*usual, "msize=8216", "write", "read"]),
        ("compressible data", warm, [*usual, f"data={text}", "write", "read"]),
        ("eight clients", warm, ["clients=8", "mib=8", "files=300", *STEPS]),
        ("cold caches", cold, usual),
    ):
        results = run.medians(
            {name: partial(measure, run, start, words) for name, start in starts.items()}
        )
        targets = for_eight_clients if "clients=8" in words else no_slower_than_plan9port
        show(f"9P over TCP, {title}", results, targets)


def locked_seconds(run: Run, folder: Path) -> float:
    status = json.loads(call(run.program("fossilfs"), "status", "-d", folder, "--json"))
    return float(status["file_systems"][0]["cache"]["locked_microseconds"]) / 1e6


def share_of_each_step(run: Run) -> Figures:
    """The time in transactions, over the server's processor time."""
    shares = {}
    with run.folder() as folder, servers.fossilfs(run, folder) as server:
        for step in ("write", "read", "create", "stat", "list"):
            locked = -locked_seconds(run, folder)
            used = -processor_seconds(server.process_id)
            run.load(*server.ninep(), "clients=8", "mib=16", "files=1000", step)
            used += processor_seconds(server.process_id)
            shares[step] = (locked + locked_seconds(run, folder)) / used
    return shares


def lock_share(run: Run) -> None:
    heading("Eight clients: the server's time under the lock, and Amdahl's law for 16 cores")
    for step, share in run.medians({OURS: partial(share_of_each_step, run)})[OURS].items():
        line(STEPS[step][0], f"{share:.0%}", f"{1 / (share + (1 - share) / 16):.1f} times one core")

"""Files over 9P."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import servers
from bench_run import OURS, Figures, Run
from host import concatenate, evict
from report import compare, heading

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


def dialect_for(start: Start) -> list[str]:
    return ["version=9P2000"] if start is servers.plan9port_fossil else []


def warm(run: Run, start: Start, words: list[str]) -> Figures:
    with run.folder() as folder, start(run, folder) as server:
        return run.load(*server.ninep(), *dialect_for(start), *words)


def cold(run: Run, start: Start) -> Figures:
    with run.folder() as folder:
        with start(run, folder) as server:
            words = ["files=2000", "create", "write"]
            run.load(*server.ninep(), *dialect_for(start), *words)
        evict(folder)
        with start(run, folder) as server:
            return run.load(*server.ninep(), *dialect_for(start), "files=2000", "read", "stat")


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


def beside_fossil(run: Run) -> None:
    starts: dict[str, Start] = {OURS: servers.fossilfs}
    if run.plan9:
        starts["plan9port"] = servers.plan9port_fossil
    text = concatenate(run.tree, run.scratch / "text")
    variations = {
        "the default cache": ["files=2000", *STEPS],
        "8 KiB messages in 9P2000": ["version=9P2000", "msize=8216", "write", "read"],
        "compressible data": [f"data={text}", "write", "read"],
        "eight clients": ["clients=8", "mib=32", "files=500", *STEPS],
    }
    for title, words in variations.items():
        results = run.medians(
            {name: partial(warm, run, start, words) for name, start in starts.items()}
        )
        show(f"9P over TCP, {title}", results, lambda _: {"plan9port": 1})
    results = run.medians({name: partial(cold, run, start) for name, start in starts.items()})
    show("9P over TCP, cold caches", results, lambda _: {"plan9port": 1})

"""Blocks over Venti's protocol."""

from functools import partial

import servers
from bench_run import OURS, Figures, Run
from host import concatenate, evict
from report import compare, heading
from serving import Start

STEPS = {
    "write": ("New blocks, then sync", 6),
    "dup": ("Duplicates", 2),
    "read": ("Read in order", 5),
    "randread": ("Read at random", 3),
}


def measure(run: Run, start: Start, words: list[str]) -> Figures:
    with run.folder() as folder, start(run, folder) as server:
        return run.load(*server.venti(), *words, on_wait=lambda: evict(folder))


def beside_plan9port(run: Run, title: str, words: list[str], has_targets: bool = False) -> None:
    starts: dict[str, Start] = {OURS: servers.venti}
    if run.plan9:
        starts["plan9port"] = servers.plan9port_venti
    results = run.medians(
        {name: partial(measure, run, start, words) for name, start in starts.items()}
    )
    heading(f"Venti over TCP, 8 KiB blocks, 64 in flight, {title}")
    for step, (work, target) in STEPS.items():
        if step in results[OURS]:
            compare(work, results, step, "MiB/s", {"plan9port": target if has_targets else 1})


def targets(run: Run) -> None:
    beside_plan9port(run, "incompressible", list(STEPS), has_targets=True)


def variations(run: Run) -> None:
    text = concatenate(run.tree, run.scratch / "text")
    beside_plan9port(run, "compressible", [f"data={text}", *STEPS])
    beside_plan9port(run, "eight clients", ["clients=8", "mib=32", *STEPS])
    beside_plan9port(run, "the host's cache cold", ["write", "wait", "read", "wait", "randread"])

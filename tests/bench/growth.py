"""How costs change when there is ten times as much."""

import itertools
import os
import signal
import socket
import statistics
import time
from functools import partial
from pathlib import Path

import servers
from bench_run import Figures, Run
from host import MIB, call, memory_bytes, processor_seconds, seconds_for
from report import amount, bounded, grown, heading, line


def one_directory(run: Run, count: int) -> Figures:
    with run.folder() as folder, servers.fossilfs(run, folder) as server:
        words = [f"files={count}", f"perdir={count}", "create", "stat", "list"]
        return run.load(*server.ninep(), *words)


def names(run: Run) -> None:
    results = run.medians(
        {
            "small": partial(one_directory, run, 10_000),
            "large": partial(one_directory, run, 100_000),
        }
    )
    million = one_directory(run, 1_000_000)
    heading("One directory, against 10,000 names")
    for step, work in (("create", "Create"), ("stat", "Look up")):
        small = results["small"][step]
        grown(f"{work}, 100,000 names", results["large"][step], small, "/s", 0.8)
        grown(f"{work}, a million names (one run)", million[step], small, "/s")


def console_milliseconds(folder: Path, command: str) -> float:
    """Without the start of a client program. It bounds any pause that the command causes."""
    with socket.socket(socket.AF_UNIX) as console:
        console.connect(str(folder / "cons"))
        start = time.perf_counter()
        console.sendall(command.encode() + b"\n")
        console.shutdown(socket.SHUT_WR)
        reply = console.makefile().read()
    if "/snapshot/" not in reply and "archive vac:" not in reply:
        raise RuntimeError(f"{command} failed: {reply}")
    return (time.perf_counter() - start) * 1000


def costs_of_history(run: Run, count: int) -> Figures:
    with run.folder() as folder, servers.fossilfs(run, folder) as server:
        run.load(*server.ninep(), "clients=4", f"files={count // 4}", "perdir=1000", "create")
        servers.console(run, folder, "snap", "-a", "-w")
        snapshots = []
        archives = []
        for number in range(2 * run.rounds + 1):
            put = [run.program("fossilfs"), "put", "-d", folder, "-", "/active/load.1.0/changed"]
            call(*put, given=str(number))
            snapshots.append(console_milliseconds(folder, "snap"))
            archives.append(console_milliseconds(folder, "snap -a -w"))
        return {"snap": statistics.median(snapshots), "archive": statistics.median(archives)}


def history(run: Run) -> None:
    small = costs_of_history(run, 10_000)
    large = costs_of_history(run, 1_000_000)
    heading("History")
    bounded("snap with its sync, 10,000 files", small["snap"], "ms", 10)
    bounded("snap with its sync, a million files", large["snap"], "ms", 10)
    grown("Archive of 1 change: a million, 10,000 files", large["archive"], small["archive"], "ms")


def start_after_crash(run: Run, size_gib: int) -> Figures:
    """The disk is a hundredth full."""
    with run.folder() as folder:
        with servers.fossilfs(run, folder, "--size", f"{size_gib}G") as server:
            run.load(*server.ninep(), f"mib={size_gib * 10}", "write", "files=1000", "create")
            os.kill(server.process_id, signal.SIGKILL)
        start = time.perf_counter()
        with servers.fossilfs(run, folder):
            return {"start": (time.perf_counter() - start) * 1000}


def filling(run: Run) -> dict[str, Figures]:
    """The two disks take turns, since the host itself slows after some GiB."""
    flags = ("--size", "4G", "--venti", "none")
    seeds = itertools.count()

    def allocate(server: servers.Server) -> Figures:
        words = [f"seed={next(seeds)}", f"mib={240 // run.rounds}", f"files={5000 // run.rounds}"]
        return run.load(*server.ninep(), *words, "write", "create")

    with run.folder() as first, servers.fossilfs(run, first, *flags) as empty:
        with run.folder() as second, servers.fossilfs(run, second, *flags) as full:
            for _ in range(14):
                run.load(*full.ninep(), f"seed={next(seeds)}", "write")
            return run.medians({"empty": partial(allocate, empty), "full": partial(allocate, full)})


def disk(run: Run) -> None:
    starts = run.medians(
        {
            "small": partial(start_after_crash, run, 16),
            "large": partial(start_after_crash, run, 160),
        }
    )
    heading("The disk")
    work = "Start after kill -9: 160 GiB, 16 GiB"
    grown(work, starts["large"]["start"], starts["small"]["start"], "ms")
    rates = filling(run)
    for step, unit in (("write", "MiB/s"), ("create", "/s")):
        work = f"{step.capitalize()} on 4 GiB: 90% full, empty"
        grown(work, rates["full"][step], rates["empty"][step], unit)


def pass_through(run: Run, folder: Path, server: servers.Server, seeds: range) -> None:
    """Writes, archives and reads back 256 MiB for each seed."""
    for seed in seeds:
        run.load(*server.ninep(), f"seed={seed}", "write")
        if seed % 4 == 3:
            servers.console(run, folder, "snap", "-a", "-w")
            run.load(*server.ninep(), f"seed={seed - 2}", "read")


def memory(run: Run) -> None:
    heading("Memory, with the default cache of 256 MiB")
    with run.folder() as folder, servers.fossilfs(run, folder) as server:
        time.sleep(3)
        before = processor_seconds(server.process_id)
        time.sleep(10)
        bounded("Idle", memory_bytes(server.process_id) / MIB, "MiB", 30)
        used = processor_seconds(server.process_id) - before
        line("Processor time in 10 idle seconds", amount(used * 1000, "ms"))
        for seeds in (range(8), range(8, 80)):
            seconds = seconds_for(partial(pass_through, run, folder, server, seeds))
            index_mib = min(256, 24 * (folder / "venti/index").stat().st_size / 15 / MIB)
            peak_mib = memory_bytes(server.process_id, "VmHWM") / MIB
            work = f"Peak while {seeds.stop // 4} GiB pass through ({seconds:.0f} s)"
            bounded(work, peak_mib, "MiB", 256 + index_mib + 64)

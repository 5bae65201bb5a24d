"""Archiving a tree and getting it back, beside the backup tools."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import servers
from bench_run import OURS, Figures, Run
from host import MIB, call, files_under, seconds_for
from report import compare, heading


def size_mib(folder: Path) -> float:
    """As stored, since plan9port's files are sparse."""
    return sum(path.stat().st_blocks * 512 for path in files_under(folder)) / MIB


def time_unpacking(run: Run, folder: Path, copy: Path, unpack: Callable[[Path], object]) -> float:
    """`unpack` leaves the tree at `copy` within the folder that it is given."""
    # Removing many files slows the host's next ones for a while, so all go at the group's end.
    target = run.scratch / f"{folder.name}-{len(os.listdir(run.scratch))}"
    target.mkdir()
    os.sync()
    seconds = seconds_for(lambda: unpack(target))
    call("diff", "-r", "--no-dereference", run.tree, target / copy)
    return seconds


def fossil_figures(run: Run) -> Figures:
    with run.folder() as folder, servers.fossilfs(run, folder):
        program = run.program("fossilfs")
        put = seconds_for(lambda: call(program, "put", "-d", folder, run.tree, "/active/tree"))
        snap = seconds_for(lambda: servers.console(run, folder, "snap", "-a", "-w"))
        get = time_unpacking(
            run, folder, Path("tree"), lambda to: call(program, "get", "-d", folder, "/active", to)
        )
        size = size_mib(folder / "venti")
        words = [program, "put", "--update", "-d", folder, run.tree, "/active/tree"]
        again = seconds_for(lambda: call(*words))
        again += seconds_for(lambda: servers.console(run, folder, "snap", "-a", "-w"))
        figures = {"store": put + snap, "put": put, "snap": snap, "get": get, "size": size}
        return figures | {"again": again}


def ours(run: Run) -> Figures:
    with run.folder() as folder, servers.venti(run, folder) as server:
        program = run.program("venti")
        host = ("-h", server.address)
        score = folder / "score"
        pack = seconds_for(lambda: call(program, "vac", *host, "-f", score, run.tree))
        unpack = time_unpacking(
            run,
            folder,
            Path(run.tree.name),
            lambda to: call(program, "unvac", "-T", *host, score, folder=to),
        )
    return {"pack": pack, "unpack": unpack} | fossil_figures(run)


def backup_tool(run: Run, commands: Callable[[Path], list[list[object]]]) -> Figures:
    """`commands` make the repository in a folder, back up, restore, and back up again."""
    with run.folder() as folder:
        make, back_up, restore, back_up_again = commands(folder)
        call(*make)
        pack = seconds_for(lambda: call(*back_up))
        copy = run.tree.relative_to("/")
        unpack = time_unpacking(run, folder, copy, lambda to: call(*restore, folder=to))
        size = size_mib(folder / "store")
        figures = {"pack": pack, "store": pack, "unpack": unpack, "get": unpack, "size": size}
        return figures | {"again": seconds_for(lambda: call(*back_up_again))}


def restic(run: Run, folder: Path) -> list[list[object]]:
    tool: list[object] = ["env", "RESTIC_PASSWORD=bench", "restic", "-r", folder / "store"]
    tool += ["--cache-dir", folder / "cache"]
    back_up = tool + ["backup", run.tree]
    return [tool + ["init"], back_up, tool + ["restore", "latest", "-t", "."], back_up]


def borg(run: Run, folder: Path) -> list[list[object]]:
    tool: list[object] = ["env", f"BORG_BASE_DIR={folder}", "borg"]
    archive = f"{folder}/store::tree"
    make = tool + ["init", "-e", "none", folder / "store"]
    again = tool + ["create", f"{archive}-again", run.tree]
    return [make, tool + ["create", archive, run.tree], tool + ["extract", archive], again]


def plan9port(run: Run) -> Figures:
    """Its unvac cuts the targets of links short, so there is no whole tree to time."""
    with run.folder() as folder, servers.plan9port_venti(run, folder) as server:
        pack = seconds_for(lambda: call(run.plan9_program("vac"), "-h", server.address, run.tree))
        return {"pack": pack}


def measure(run: Run) -> None:
    contenders = {
        OURS: partial(ours, run),
        "restic": partial(backup_tool, run, partial(restic, run)),
        "borg": partial(backup_tool, run, partial(borg, run)),
    }
    if run.plan9:
        contenders["plan9port"] = partial(plan9port, run)
    results = run.medians(contenders)
    files = files_under(run.tree)
    total_mib = sum(path.stat().st_size for path in files) / MIB
    heading(f"{run.tree}: {len(files):,} files, {total_mib:.0f} MiB, in the host's cache")
    compare("put, then snap -a -w", results, "store", "s", {"restic": 1.25})
    compare("  of which put", results, "put", "s", {})
    compare("  of which snap -a -w", results, "snap", "s", {})
    compare("get, from Venti", results, "get", "s", {"restic": 1.25})
    compare("put --update, then snap -a -w", results, "again", "s", {"restic": 1})
    compare("venti vac", results, "pack", "s", {"restic": 1.5, "plan9port": 1})
    compare("venti unvac", results, "unpack", "s", {"restic": 1.5})
    compare("Size of the store", results, "size", "MiB", {"restic": 0.8})

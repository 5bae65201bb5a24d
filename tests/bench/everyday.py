"""A day's work on a mount, beside other FUSE file systems and the host's own."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

import mounts
from bench_run import OURS, Figures, Run
from host import MIB, call, running, seconds_for
from report import compare, heading, line

FILE_COUNT = 4000
LARGE_MIB = 512
COMMITS = 500

# Each step's words, and the speed over bindfs's that is wanted of it.
STEPS = {
    "untar": (f"Untar {FILE_COUNT:,} files", 1.25),
    "list": ("List, cold", 1.25),
    "cold": ("Read all, cold", 1.25),
    "warm": ("Read all, warm", 1.25),
    "add": ("git add and commit", 1.25),
    "status": ("git status", 2),
    "remove": ("rm -rf", 1.25),
    "write": (f"Write {LARGE_MIB} MiB, then sync", 1),
    "read": (f"Read {LARGE_MIB} MiB, cold", 1),
    "random": ("Random 4 KiB reads and writes", 1),
    "sqlite": (f"{COMMITS} SQLite commits", 1),
}

Mount = Callable[[Run, Path], AbstractContextManager[Path]]


@contextmanager
def on_peer(folder: Path, *words: object) -> Iterator[Path]:
    """`words` start a program that shows one folder at another, and stays in the foreground."""
    point = folder / "mount"
    point.mkdir()
    with running(*words, folder / "files", point, ready=point.is_mount, log=folder / "log"):
        yield point


def on_bindfs(run: Run, folder: Path) -> AbstractContextManager[Path]:
    (folder / "files").mkdir()
    return on_peer(folder, "bindfs", "-f")


def on_gocryptfs(run: Run, folder: Path) -> AbstractContextManager[Path]:
    (folder / "files").mkdir()
    (folder / "passphrase").write_text("bench")
    tool = ["gocryptfs", "-q", "-passfile", folder / "passphrase"]
    call(*tool, "-init", "-scryptn", 10, folder / "files")
    return on_peer(folder, *tool, "-fg")


def empty_kernel_caches() -> None:
    """A file server's own cache stays warm."""
    os.sync()
    Path("/proc/sys/vm/drop_caches").write_text("3")


def small_files(run: Run, work: Path) -> Figures:
    def timed(*words: object) -> float:
        return seconds_for(lambda: call(*words, folder=work))

    # This is found in no file, and so all of each is read.
    search = ["sh", "-c", "grep -rl no-such-text . ; test $? = 1"]
    figures = {"untar": timed("tar", "-xf", run.scratch / "tree.tar", "--no-same-owner")}
    empty_kernel_caches()
    figures["list"] = timed("find", ".", "-ls")
    empty_kernel_caches()
    figures["cold"] = timed(*search)
    # Longer than a FUSE mount usually lets the kernel trust anything.
    time.sleep(2)
    figures["warm"] = timed(*search)
    figures["add"] = seconds_for(lambda: mounts.commit_all(work))
    figures["status"] = mounts.repeated_status(work)
    figures["remove"] = timed("rm", "-rf", *sorted(os.listdir(work)))
    return figures


def large_files(run: Run, work: Path) -> Figures:
    def timed(*words: object) -> float:
        return seconds_for(lambda: call(*words, folder=work))

    noise = run.scratch / "noise"
    call("dd", f"if={noise}", f"of={os.devnull}", "bs=1M")
    figures = {"write": timed("dd", f"if={noise}", "of=large", "bs=1M", "conv=fsync")}
    empty_kernel_caches()
    figures["read"] = timed("dd", "if=large", f"of={os.devnull}", "bs=1M")
    job = ["--name=random", "--filename=large", f"--size={LARGE_MIB}M", "--io_size=40M"]
    figures["random"] = timed("fio", *job, "--rw=randrw", "--bs=4k", "--end_fsync=1")
    (work / "large").unlink()
    inserts = "insert into notes values(randomblob(200));" * COMMITS
    figures["sqlite"] = timed("sqlite3", "database", "create table notes(text);" + inserts)
    return figures


def work_on(run: Run, mount: Mount) -> Figures:
    with run.folder() as folder, mount(run, folder) as top:
        work = top / "work"
        work.mkdir()
        return small_files(run, work) | large_files(run, work)


def measure(run: Run) -> None:
    heading("Everyday work, with serve --mount")
    if os.geteuid() != 0:
        line("(Only root can empty the kernel's caches.)", "")
        return
    mounts.make_tar(run, FILE_COUNT)
    with (run.scratch / "noise").open("wb") as noise:
        for _ in range(LARGE_MIB):
            noise.write(os.urandom(MIB))
    places: dict[str, Mount] = {
        OURS: mounts.on_fossilfs,
        "apart": mounts.on_separate_mount,
        "bindfs": on_bindfs,
        "gocryptfs": on_gocryptfs,
        "host": mounts.on_host,
    }
    results = run.medians({name: partial(work_on, run, mount) for name, mount in places.items()})
    apart = {OURS: results.pop("apart"), "gocryptfs": results["gocryptfs"]}
    for step, (words, target) in STEPS.items():
        compare(words, results, step, "s", {"bindfs": target})
    heading("Everyday work, with a separate fossilfs mount")
    for step, (words, _) in STEPS.items():
        compare(words, apart, step, "s", {"gocryptfs": 1})

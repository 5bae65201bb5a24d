"""Ways to mount, and tar and git through them beside plan9port's."""

import subprocess
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

import servers
from bench_run import OURS, Figures, Run
from host import call, files_under, running, seconds_for, start_daemon, wait_until
from report import compare, heading, line

FILE_COUNT = 2000
GIT = ["git", "-c", "user.name=bench", "-c", "user.email=bench@invalid", "-c", "gc.auto=0"]


@contextmanager
def on_host(run: Run, folder: Path) -> Iterator[Path]:
    yield folder


@contextmanager
def on_fossilfs(run: Run, folder: Path) -> Iterator[Path]:
    point = run.scratch / f"{folder.name}-mount"
    with servers.fossilfs(run, folder, "--mount", point):
        wait_until(point.is_mount)
        yield point / "active"


@contextmanager
def mounted(run: Run, folder: Path, *address: str) -> Iterator[Path]:
    point = Path(tempfile.mkdtemp(dir=run.scratch))
    words = [run.program("fossilfs"), "mount", "-d", folder, *address, point]
    with running(*words, ready=point.is_mount, log=folder / "log"):
        yield point / "active"


@contextmanager
def on_separate_mount(run: Run, folder: Path) -> Iterator[Path]:
    with servers.fossilfs(run, folder), mounted(run, folder) as top:
        yield top


@contextmanager
def on_plan9port(run: Run, folder: Path) -> Iterator[Path]:
    point = folder / "mount"
    point.mkdir()
    with servers.plan9port_fossil(run, folder) as server:
        start_daemon(run.plan9_program("9pfuse"), server.address, point, log=folder / "log")
        wait_until(point.is_mount)
        try:
            yield point
        finally:
            call("fusermount3", "-uz", point)


def extract_and_compare(
    run: Run, mount: Callable[[Run, Path], AbstractContextManager[Path]]
) -> Figures:
    with run.folder() as folder, mount(run, folder) as top:
        work = top / "work"
        work.mkdir()
        words = ["tar", "-xf", str(run.scratch / "tree.tar"), "--no-same-owner", "-C", str(work)]
        # plan9port refuses a few of the names, so the files are counted instead.
        tar = seconds_for(lambda: subprocess.run(words, capture_output=True))
        extracted = len(files_under(work))
        # The repository stays on the host, since 9pfuse cannot do all that git needs of one.
        git = ["git", "--git-dir", folder / "git", "--work-tree", work]
        call(*git, "init")
        call(*git, "add", ".", folder=work)
        call(*git, "status", folder=work)
        status = seconds_for(lambda: call(*git, "status", folder=work))
        return {"tar": tar, "git": status, "files": extracted}


def make_tar(run: Run, count: int) -> None:
    with tarfile.open(run.scratch / "tree.tar", "w", dereference=True) as archive:
        for path in files_under(run.tree)[:count]:
            archive.add(path, path.relative_to(run.tree))


def commit_all(work: Path) -> None:
    for command in (["init", "-q"], ["add", "-A"], ["commit", "-qm", "first"]):
        call(*GIT, *command, folder=work)


def repeated_status(work: Path) -> float:
    """The first, a second after the files were written, lets git trust their times."""
    time.sleep(1)
    call(*GIT, "status", "-s", folder=work)
    time.sleep(2)
    return seconds_for(lambda: call(*GIT, "status", "-s", folder=work))


def measure(run: Run) -> None:
    make_tar(run, FILE_COUNT)
    mounts = {OURS: on_fossilfs, "host": on_host}
    if run.plan9:
        mounts["plan9port"] = on_plan9port
    results = run.medians(
        {name: partial(extract_and_compare, run, mount) for name, mount in mounts.items()}
    )
    heading(f"FUSE, {FILE_COUNT:,} files of {run.tree}")
    compare("tar -x", results, "tar", "s", {"plan9port": 1})
    compare("git status", results, "git", "s", {"plan9port": 1})
    for name, figures in results.items():
        if figures["files"] != results["host"]["files"]:
            line(f"({name} took only {figures['files']:,.0f} of the files)", "")

"""Everyday tools through FUSE, beside the host's file system."""

import getpass
import tarfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

import servers
from bench_run import OURS, Figures, Run
from host import call, files_under, running, seconds_for, wait_until
from report import compare, heading

FILE_COUNT = 2000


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
def on_plan9port(run: Run, folder: Path) -> Iterator[Path]:
    point = folder / "mount"
    point.mkdir()
    with servers.plan9port_fossil(run, folder) as server:
        words = [*servers.IN_FOREGROUND, f"USER={getpass.getuser()}", run.plan9_program("9pfuse")]
        with running(*words, server.address, point, ready=point.is_mount, log=folder / "log"):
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
        archive = run.scratch / "tree.tar"
        tar = seconds_for(lambda: call("tar", "-xf", archive, "--no-same-owner", "-C", work))
        # The repository stays on the host, since 9pfuse cannot do all that git needs of one.
        git = ["git", "--git-dir", folder / "git", "--work-tree", work]
        call(*git, "init")
        call(*git, "add", ".", folder=work)
        call(*git, "status", folder=work)
        return {"tar": tar, "git": seconds_for(lambda: call(*git, "status", folder=work))}


def measure(run: Run) -> None:
    with tarfile.open(run.scratch / "tree.tar", "w", dereference=True) as archive:
        for path in files_under(run.tree)[:FILE_COUNT]:
            archive.add(path, path.relative_to(run.tree))
    mounts = {OURS: on_fossilfs, "host": on_host}
    if run.plan9:
        mounts["plan9port"] = on_plan9port
    results = run.medians(
        {name: partial(extract_and_compare, run, mount) for name, mount in mounts.items()}
    )
    heading(f"FUSE, {FILE_COUNT:,} files of {run.tree}")
    compare("tar -x", results, "tar", "s", {"plan9port": 1})
    compare("git status", results, "git", "s", {"plan9port": 1})

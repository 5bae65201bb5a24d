"""What a bucket costs in requests and time, 30 ms away."""

import os
import random
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import servers
from bench_run import Run
from buckets import gateway
from host import MIB, call
from report import amount, bounded, grown, heading, line
from slow_link import SlowLink

ARCHIVES = 500
FILES_EACH = 4
LARGE_MIB = 512
BLOCK = 8192
SAMPLE_BLOCKS = 2000


@dataclass
class Cost:
    seconds: float = 0
    requests: int = 0


@contextmanager
def costing(link: SlowLink) -> Iterator[Cost]:
    """The link is slow only meanwhile."""
    link.round_trip_seconds = 0.030
    cost = Cost(-time.perf_counter(), -link.http_requests)
    yield cost
    cost.seconds += time.perf_counter()
    cost.requests += link.http_requests
    link.round_trip_seconds = 0


def fossilfs(run: Run, folder: Path, verb: str, *words: object, given: str = "") -> None:
    call(run.program("fossilfs"), verb, "-d", folder, *words, given=given)


def write_small_archives(run: Run, folder: Path, tree: Path) -> None:
    noise = random.Random(1)
    for number in range(ARCHIVES):
        day = tree / str(number)
        day.mkdir(parents=True)
        for name in range(FILES_EACH):
            (day / str(name)).write_bytes(noise.randbytes(4096))
        fossilfs(run, folder, "put", day, f"/active/tree/{number}")
        servers.console(run, folder, "snap", "-a", "-w")


def start_cost(link: SlowLink, stack: ExitStack, run: Run, folder: Path, *flags: str) -> Cost:
    """The server runs until the stack is closed."""
    with costing(link) as cost:
        stack.enter_context(servers.fossilfs(run, folder, *flags))
    return cost


def small_archives(run: Run, link: SlowLink) -> None:
    place = ("--venti", "s3://archive/small")
    tree = run.scratch / "tree"
    with run.folder() as first, run.folder() as second, ExitStack() as stack:
        with servers.fossilfs(run, first, *place):
            write_small_archives(run, first, tree)
        bounded("Start", start_cost(link, stack, run, first, *place).requests, "requests", 19)
        stack.close()
        call("rm", "-r", first / "catalogs")
        cost = start_cost(link, stack, run, first, *place)
        bounded("Start, on a machine that has not seen it", cost.requests, "requests", 49)
        stack.close()
        cost = start_cost(link, stack, run, second, *place, "--restore", "latest")
        bounded(f"--restore latest ({cost.requests} requests)", cost.seconds, "s", 3)
        stack.close()
        stack.enter_context(servers.fossilfs(run, second, *place))
        with costing(link) as cost:
            fossilfs(run, second, "get", "/active/tree", run.scratch / "copy")
        bounded(f"Cold get of {ARCHIVES * FILES_EACH:,} files", cost.seconds, "s", 5)
        call("diff", "-r", tree, run.scratch / "copy")
        time.sleep(45)
        with costing(link) as cost:
            time.sleep(45)
        bounded("Idle for 45 s", cost.requests, "requests", 0)


def following(run: Run, link: SlowLink) -> None:
    place = "s3://archive/small"
    with run.folder() as first, run.folder() as second:
        with servers.venti(run, first, place) as writer:
            with servers.venti(run, second, place, "--read-only") as reader:
                score = call(run.program("venti"), "write", "-h", writer.address, given="new")
                with costing(link) as cost:
                    call(run.program("venti"), "read", "-h", reader.address, score.strip())
    bounded("A read-only server sees a new block", cost.requests, "requests", 9)


def large_file(run: Run, link: SlowLink) -> None:
    place = ("--venti", "s3://archive/large")
    large = run.scratch / "large"
    contents = os.urandom(LARGE_MIB * MIB)
    large.write_bytes(contents)
    starts = random.Random(1).sample(range(0, len(contents), BLOCK), SAMPLE_BLOCKS)
    samples = {
        "new": os.urandom(SAMPLE_BLOCKS * BLOCK),
        "old": b"".join(contents[start:start + BLOCK] for start in starts),
    }
    seconds = {}
    with run.folder() as folder:
        with servers.fossilfs(run, folder, *place):
            fossilfs(run, folder, "put", large, "/active/large")
            servers.console(run, folder, "snap", "-a", "-w")
        with servers.fossilfs(run, folder, *place), costing(link) as cost:
            fossilfs(run, folder, "get", "/active/large", run.scratch / "large copy")
        with servers.fossilfs(run, folder, *place):
            for name, sample in samples.items():
                large.write_bytes(sample)
                fossilfs(run, folder, "put", large, f"/active/{name}")
                with costing(link) as archiving:
                    servers.console(run, folder, "snap", "-a", "-w")
                seconds[name] = archiving.seconds
    bounded("Reading in order, for each TiB", cost.requests * MIB / LARGE_MIB, "requests", 300_000)
    line("  its rate", amount(LARGE_MIB / cost.seconds, "MiB/s"))
    work = f"Archive {SAMPLE_BLOCKS:,} blocks: scattered old, new"
    grown(work, seconds["old"], seconds["new"], "s", 1)


def measure(run: Run) -> None:
    heading(f"S3: Ceph behind 30 ms, with {ARCHIVES} small archives (one run)")
    with gateway(run.scratch / "ceph"):
        port = int(os.environ["AWS_ENDPOINT_URL_S3"].rpartition(":")[2])
        with closing(SlowLink(port, 0)) as link:
            with patch.dict(os.environ, AWS_ENDPOINT_URL_S3=f"http://127.0.0.1:{link.port}"):
                small_archives(run, link)
                following(run, link)
                large_file(run, link)

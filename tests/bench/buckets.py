"""Archiving to S3, beside plain uploads to the same gateway; and reclaiming."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import servers
from bench_run import OURS, Figures, Run
from host import MIB, call, memory_bytes, seconds_for
from report import amount, bounded, compare, heading, line

SEGMENT_MIB = 16
TOTAL_MIB = 1024


@contextmanager
def gateway(folder: Path) -> Iterator[None]:
    script = Path(__file__).parent.parent / "s3/gateway.sh"
    try:
        lines = call(script, "start", folder).splitlines()
        with patch.dict(os.environ, [tuple(each.split("=", 1)) for each in lines]):
            yield
    finally:
        call(script, "stop", folder)


def plain_uploads(run: Run) -> Figures:
    """Of our segments' size, as many at once as we send, and with no checksum."""
    segment = run.scratch / "segment"
    segment.write_bytes(os.urandom(SEGMENT_MIB * MIB))
    url = f"{os.environ['AWS_ENDPOINT_URL_S3']}/archive/{uuid.uuid4()}"
    keys = f"{os.environ['AWS_ACCESS_KEY_ID']}:{os.environ['AWS_SECRET_ACCESS_KEY']}"
    words = ["curl", "-qfsS", "--aws-sigv4", "aws:amz:us-east-1:s3", "-u", keys]
    words += ["-H", "x-amz-content-sha256: UNSIGNED-PAYLOAD", "--parallel", "--parallel-max", "4"]
    words += ["--parallel-immediate", "-T", str(segment), f"{url}/[1-{TOTAL_MIB // SEGMENT_MIB}]"]
    os.sync()
    return {"rate": TOTAL_MIB / seconds_for(lambda: call(*words))}


def archiving(run: Run) -> Figures:
    flags = ("--venti", f"s3://archive/{uuid.uuid4()}")
    with run.folder() as folder:
        with servers.fossilfs(run, folder, *flags) as server:
            run.load(*server.ninep(), f"mib={TOTAL_MIB}", "write")
            seconds = seconds_for(lambda: servers.console(run, folder, "snap", "-a", "-w"))
            peak = memory_bytes(server.process_id, "VmHWM") / MIB
        with servers.fossilfs(run, folder, *flags) as server:
            read = run.load(*server.ninep(), f"mib={TOTAL_MIB}", "read")["read"]
    return {"rate": TOTAL_MIB / seconds, "peak": peak, "read": read}


def beside_plain_uploads(run: Run) -> None:
    with gateway(run.scratch / "ceph"):
        results = run.medians({OURS: partial(archiving, run), "PUT": partial(plain_uploads, run)})
    heading("S3: a one-node Ceph on this machine, 1 GiB of incompressible bytes")
    compare("snap -a -w", results, "rate", "MiB/s", {"PUT": 0.5})
    compare("Read it back after a restart", results, "read", "MiB/s", {})
    compare("The server's peak memory", results, "peak", "MiB", {})


def reclaiming(run: Run) -> None:
    heading("Reclaim: half of a million blocks of 8 KiB, incompressible (one run)")
    with run.folder() as folder, servers.fossilfs(run, folder, "--cache", "16M") as server:
        for seed in range(32):
            run.load(*server.ninep(), f"seed={seed}", "write")
        servers.console(run, folder, "snap", "-a", "-w")
        for seed in range(0, 32, 2):
            servers.console(run, folder, "remove", f"/active/load.{seed}")
        servers.console(run, folder, "forget", "-y", "/archive")
        # This starts the peak anew.
        Path(f"/proc/{server.process_id}/clear_refs").write_text("5")
        before = memory_bytes(server.process_id)
        reports = []
        seconds = seconds_for(lambda: reports.append(servers.console(run, folder, "reclaim", "-j")))
        more = memory_bytes(server.process_id, "VmHWM") - before
        run.load(*server.ninep(), "seed=31", "read")
    report = json.loads(reports[0])
    bounded(f"Free {report['freed_blocks']:,} of {report['blocks']:,}", seconds, "s", 60)
    line("More memory at its peak", amount(more / MIB, "MiB"))

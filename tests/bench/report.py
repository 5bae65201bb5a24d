"""The lines that the benchmarks print."""

from bench_run import OURS, Figures


def amount(value: float, unit: str) -> str:
    number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return number + ("" if unit.startswith("/") else " ") + unit


def line(work: str, ours: str, other: str = "", ratio: str = "", verdict: str = "") -> None:
    print(f"  {work:<44}{ours:>14}  {other:<28}{ratio:>8}  {verdict}".rstrip(), flush=True)


def heading(text: str) -> None:
    print(f"\n{text}", flush=True)


def verdict(is_met: bool, target: str) -> str:
    return f"{'meets' if is_met else 'MISSES'} {target}"


def compare(
    work: str, results: dict[str, Figures], key: str, unit: str, targets: dict[str, float]
) -> None:
    """A line for each peer. The ratio is above 1 where ours is the better."""
    ours = results[OURS][key]
    peers = [name for name in results if name != OURS and key in results[name]]
    if not peers:
        line(work, amount(ours, unit))
    for peer in peers:
        theirs = results[peer][key]
        ratio = ours / theirs if unit.endswith("/s") else theirs / ours
        judged = verdict(ratio >= targets[peer], f"{targets[peer]:g}x") if peer in targets else ""
        line(work, amount(ours, unit), f"{peer} {amount(theirs, unit)}", f"{ratio:.2f}x", judged)


def bounded(work: str, value: float, unit: str, most: float) -> None:
    line(work, amount(value, unit), verdict=verdict(value <= most, f"{amount(most, unit)} at most"))


def grown(work: str, large: float, small: float, unit: str, least: float | None = None) -> None:
    """A figure at the larger size, beside the same at the smaller."""
    ratio = large / small if unit.endswith("/s") else small / large
    judged = verdict(ratio >= least, f"{least:g}x") if least else ""
    line(work, amount(large, unit), f"against {amount(small, unit)}", f"{ratio:.2f}x", judged)

"""Through a mount, against the plain disk and other FUSE file systems."""

from __future__ import annotations

import os
import subprocess
import time
from pathlib import Path

from harness import MIB, ROOT, Figure, Figures, Mount, Plan, Ratio, mounted, number, print_table, with_tail

CONTENDERS = ["ebbfs", "ebbfs-checked", "plain", "bindfs", "mergerfs", "rclone"]
CCACHE = "warm ccache rebuild"

# Work, and the peer that it is compared with.
COMPARISONS = [
    ("set, 100 B", "bindfs"),
    ("first get, 100 B", "bindfs"),
    ("hot get, 100 B", "bindfs"),
    ("overwrite, 100 B", "bindfs"),
    ("set, 100 KB", "mergerfs"),
    ("hot get, 100 KB", "mergerfs"),
    ("write 256 MiB", "mergerfs"),
    ("hot read 256 MiB", "plain"),
    (CCACHE, "plain"),
]


def small_values(mount: Mount, count: int) -> dict[str, Figure]:
    steps = [("set", "set"), ("first get", "get"), ("hot get", "get"), ("overwrite", "set")]
    return {f"{name}, 100 B": mount.measure(work, count, 100) for name, work in steps}


def medium_values(mount: Mount, count: int) -> dict[str, Figure]:
    steps = [("set", "set"), ("first get", "get"), ("hot get", "get")]
    found = {f"{name}, 100 KB": mount.measure(work, count, 100_000, first=10**7) for name, work in steps}
    later = [mount.measure("set", count, 100_000, first=turn * 10**7) for turn in (2, 3)]
    return found | {"later set, 100 KB": later[-1]}


def large_value(mount: Mount, pieces: int) -> dict[str, Figure]:
    steps = [("write", "write"), ("first read", "read"), ("second read", "read"), ("hot read", "read")]
    return {f"{name} 256 MiB": mount.measure(work, pieces, MIB) for name, work in steps}


def compile_all(cache: Path, output: Path, sources: list[Path]) -> Figure:
    environment = {**os.environ, "CCACHE_DIR": str(cache)}
    start = time.perf_counter()
    for source in sources:
        command = ["ccache", "gcc", "-D_GNU_SOURCE", f"-I{ROOT}/core", "-c", str(source), "-o", str(output)]
        subprocess.run(command, check=True, env=environment)
    return Figure((time.perf_counter() - start) * 1e6 / len(sources), 0, 0)


def rebuild(plan: Plan, figures: Figures) -> None:
    sources = sorted(ROOT.glob("core/[bcinv]*/*.c"))[: plan.scaled(100)]
    with plan.scratch() as one, plan.scratch() as two, mounted("ebbfs", one) as ours, mounted("plain", two) as plain:
        for turn in range(1 + 2 * plan.rounds):
            for name, mount in (("ebbfs", ours), ("plain", plain)):
                figure = compile_all(mount.path, plan.work / "out.o", sources)
                if turn > 0:
                    figures.add(CCACHE, name, figure)


def collect(plan: Plan) -> Figures:
    figures = Figures()
    for _ in range(plan.rounds):
        for contender in CONTENDERS:
            with plan.scratch() as place, mounted(contender, place) as mount:
                found = small_values(mount, plan.scaled(500 if contender == "rclone" else 5000))
                if contender in ("ebbfs", "plain", "mergerfs"):
                    found |= medium_values(mount, plan.scaled(500)) | large_value(mount, plan.scaled(256))
            for work, figure in found.items():
                figures.add(work, contender, figure)
    rebuild(plan, figures)
    return figures


def report(plan: Plan) -> list[Ratio]:
    figures = collect(plan)
    ratios = []
    rows = [["work", "ebbfs", "peer", "its figures", "share of its time"]]
    for work, peer in COMPARISONS:
        ours, theirs = figures.median(work, "ebbfs"), figures.median(work, peer)
        ratios.append(Ratio(f"{work}, against {peer}", ours.mean / theirs.mean))
        show = with_tail if work.endswith((" B", " KB")) else lambda figure: number(figure.mean)
        rows.append([work, show(ours), peer, show(theirs), number(ratios[-1].share)])
    print_table("Through the mount", rows)

    works = [work for work, _ in COMPARISONS[:-1]] + ["later set, 100 KB", "first get, 100 KB", "first read 256 MiB", "second read 256 MiB"]
    means = [
        [work] + [number(figures.median(work, name).mean) if figures.has(work, name) else "" for name in CONTENDERS]
        for work in works
    ]
    print_table("Every contender, mean µs", [["work", *CONTENDERS], *means])
    return ratios

"""The two policies: hits on made-up work and on traces of real builds, and one real build's time."""

from __future__ import annotations

import contextlib
import re
import statistics
import subprocess
from collections.abc import Callable
from pathlib import Path

from harness import BUILD, EBBFS, Plan, Ratio, mounted, number, print_table, run, seconds
from jobs import ccache_build, go_build

HITS = BUILD / "tests" / "tools" / "hits"
POLICIES = ("lru", "adaptive")
WORKLOADS = {
    "loop": "a loop over 6,000 keys, 10 times",
    "loop-with-changes": "the same 20 times, with 5% new keys each time",
    "favourites-and-scans": "3,000 keys read twice, then 6,000 used once; 10 times",
    "one-set-after-another": "4 sets of 4,000 keys in turn, each looped 5 times",
    "each-twice": "4,000 new keys, each used just twice; 12 times",
    "fashions": "the newer a key, the more it is wanted",
    "long-tail": "a few keys wanted often, and very many seldom",
}


def row_for(name: str, outputs: list[str]) -> list[str]:
    return [name, f"{int(outputs[0].split()[1]):,}", *(f"{int(output.split()[0]):,}" for output in outputs)]


def through_mount(plan: Plan, policy: str, workload: str) -> str:
    with plan.scratch() as place, mounted("ebbfs", place) as mount:
        run(EBBFS, "set", mount.path, f"policy={policy}", f"count_limit={5000 // plan.shrink}")
        return run(HITS, "mount", mount.path, plan.shrink, workload)


def replay_build(plan: Plan, build: Callable[[Path, tuple[str, ...]], object]) -> list[str]:
    """Records which values a cold build and a warm one open. Replays the warm one 9 times, in 0.8 of their size."""
    with plan.scratch() as place:
        cache, traces = place / "cache", []
        for name in "cold", "warm":
            build(cache, ("strace", "-fA", "--seccomp-bpf", "-e", "trace=openat,rename", "-o", str(place / name)))
            paths = map(Path, re.findall(f'"({re.escape(str(cache))}/[^"]+)"', (place / name).read_text()))
            traces.append([path for path in paths if path.is_file() and len(path.name) > 20])
        sizes = {path: path.stat().st_size for path in traces[0] + traces[1]}
        lines = [f"{sizes[path]} {path.name}\n" for path in traces[0] + 9 * traces[1]]
        (place / "trace").write_text("".join(lines))
        limit = max(sum(sizes[path] for path in set(traces[1])) * 8 // 10, *sizes.values())
        return [run(HITS, "replay", policy, limit, place / "trace") for policy in POLICIES]


def time_crowded_build(plan: Plan, build: Callable[[Path], object], policy: str) -> str:
    """Go fails if a file that it has found goes before it links. The time includes running it again."""
    failures = 0

    def build_until_done(cache: Path) -> None:
        nonlocal failures
        for _ in range(3):
            with contextlib.suppress(subprocess.CalledProcessError):
                build(cache)
                return
            failures += 1
        raise SystemExit("the build keeps failing")

    with plan.scratch() as place, mounted("ebbfs-checked", place) as mount:
        build(mount.path)
        need = int(run("getfattr", "--absolute-names", "--only-values", "-n", "user.ebbfs.cost", mount.path))
        run(EBBFS, "clear", mount.path)
        run(EBBFS, "set", mount.path, f"policy={policy}", f"cost_limit={need * 8 // 10}")
        build(mount.path)
        mean = statistics.mean(seconds(lambda: build_until_done(mount.path)) for _ in range(plan.rounds))
    return number(mean) + (f", with {failures} of {plan.rounds + failures} runs failed" if failures else "")


def report(plan: Plan) -> list[Ratio]:
    rows = [["work", "requests", "hits with lru", "with adaptive"]]
    for workload, name in WORKLOADS.items():
        rows.append(row_for(name, [through_mount(plan, policy, workload) for policy in POLICIES]))
    rows.append(row_for("a trace of Go builds", replay_build(plan, lambda cache, tracer: go_build(plan, cache, tracer))))
    rows.append(row_for("a trace of ccache builds", replay_build(plan, lambda cache, tracer: ccache_build(plan, cache, tracer=tracer))))
    # In so small a cache, ccache's two temporary files would take most of the room.
    builds: dict[str, Callable[[Path], object]] = {
        "ccache": lambda cache: ccache_build(plan, cache, {"CCACHE_TEMPDIR": str(plan.work)}),
    }
    if plan.shrink == 1:  # a tiny one has too few files to leave any out
        builds["Go"] = lambda cache: go_build(plan, cache)
    for tool, build in builds.items():
        times = [time_crowded_build(plan, build, policy) for policy in POLICIES]
        rows.append([f"seconds for a {tool} build in 0.8 of the room that it needs", "", *times])
    print_table("Hits", rows)
    return []

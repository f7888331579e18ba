"""Runs the benchmarks, and prints their tables as Markdown. Start it through scripts/bench."""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from pathlib import Path

import chart
import hits
import jobs
import library
import mounts
import scale
import supervision
from harness import ROOT, Plan, Ratio, run


def shared_tier(plan: Plan) -> list[Ratio]:
    sys.path.append(str(ROOT / "tests" / "servers"))
    import shared

    return shared.report(plan)


PARTS = {
    "jobs": jobs.report,
    "mount": mounts.report,
    "library": library.report,
    "sweep": library.sweep,
    "scale": scale.report,
    "supervision": supervision.report,
    "hits": hits.report,
    "shared": shared_tier,
}
# These take as long to start as the others take to run, at a tiny size.
SLOW_PARTS = ("jobs", "hits", "shared")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description="Compares ebbfs with its peers.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--rounds", type=int, default=5, help="turns for each contender; the median is shown")
    parser.add_argument("--tiny", action="store_true", help="only show that it works; the figures mean nothing")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw the ratios into this SVG file")
    parser.add_argument("--directory", type=Path, default=Path("/var/tmp"), help="where to work; that disk is 'plain'")
    options = parser.parse_args()
    if options.rounds < 1 or not set(options.parts) <= set(PARTS):
        parser.error(f"give at least one round, and parts from: {', '.join(PARTS)}")

    with tempfile.TemporaryDirectory(dir=options.directory, prefix="ebbfs-bench.") as work:
        os.environ["XDG_STATE_HOME"] = work  # each mount leaves a note there
        plan = Plan(Path(work), 1 if options.tiny else options.rounds, 500 if options.tiny else 1)
        kind = run("findmnt", "-no", "FSTYPE", "-T", work).split()[-1]
        print(f"Times are in µs, as mean / p99 / CPU. 'plain' is {kind}.\n", flush=True)
        usual = [part for part in PARTS if not (options.tiny and part in SLOW_PARTS)]
        ratios = [ratio for part in options.parts or usual for ratio in PARTS[part](plan)]
    if options.chart and ratios:
        options.chart.write_text(chart.draw(ratios), encoding="utf-8")


if __name__ == "__main__":
    main()

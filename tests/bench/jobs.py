"""Whole jobs of real programs, with their files on a mount and on the plain disk."""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import sysconfig
import tarfile
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT, Plan, Ratio, mounted, number, print_table, run, seconds

Step = Callable[[Path], object]
MODULES = "argparse, asyncio, decimal, email.message, http.server, json, logging, unittest, xml.dom.minidom"


def go_build(plan: Plan, cache: Path, tracer: tuple[str, ...] = ()) -> None:
    """-trimpath makes Go compile its own library too, even where that comes precompiled."""
    project = plan.work / "go-project"
    if not project.exists():
        project.mkdir()
        package = "net/http" if plan.shrink == 1 else "unsafe"
        (project / "go.mod").write_text("module app\ngo 1.19\n")
        (project / "main.go").write_text(f'package main\nimport _ "{package}"\nfunc main() {{}}\n')
    (project / "app").unlink(missing_ok=True)
    environment = {**os.environ, "GOCACHE": str(cache), "GOPROXY": "off", "GOTOOLCHAIN": "local", "CGO_ENABLED": "0"}
    command = [*tracer, "go", "build", "-buildvcs=false", *["-trimpath"] * (plan.shrink == 1), "-o", "app"]
    subprocess.run(command, check=True, cwd=project, env=environment)


def ccache_build(plan: Plan, cache: Path, settings: Mapping[str, str] | None = None, tracer: tuple[str, ...] = ()) -> None:
    """This project's engine, two files at once."""
    environment = {**os.environ, "CCACHE_DIR": str(cache), **(settings or {})}

    def compile_one(source: Path) -> None:
        output = plan.work / f"{source.parent.name}-{source.stem}.o"
        command = ["ccache", "gcc", "-D_GNU_SOURCE", '-DEBBFS_PROJECT_VERSION=""', f"-I{ROOT}/core", "-c", str(source), "-o", str(output)]
        subprocess.run([*tracer, *command], check=True, env=environment)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(compile_one, sorted(ROOT.glob("core/*/*.c"))[: plan.scaled(100)]))


def pack_headers(plan: Plan) -> Path:
    archive = plan.work / "headers.tar"
    headers = sorted(path for path in Path("/usr/include").rglob("*.h") if not path.is_symlink())
    members = {path for header in headers[: plan.scaled(2000)] for path in (header, *header.parents[:-2])}
    with tarfile.open(archive, "w", format=tarfile.GNU_FORMAT) as packed:
        for member in sorted(members):
            packed.add(member, member.relative_to("/usr"), recursive=False)
    return archive


def copy_library(place: Path) -> None:
    skipped = shutil.ignore_patterns("test", "site-packages", "dist-packages", "config-*", "*.opt-?.pyc", "lib-dynload")
    shutil.copytree(sysconfig.get_path("stdlib"), place / "library", ignore=skipped)


def import_from(place: Path) -> None:
    program = f"import sys; sys.path.insert(0, sys.argv[1]); import {MODULES}; assert json.__file__.startswith(sys.argv[1])"
    run(sys.executable, "-I", "-S", "-c", program, place / "library")


@dataclass(frozen=True)
class Job:
    name: str
    timed: Step
    once: Step | None = None
    before_each: Step | None = None
    turns: int = 5  # in each round


def all_jobs(plan: Plan) -> list[Job]:
    archive = pack_headers(plan)

    def unpack(place: Path) -> None:
        run("tar", "-C", place, "--no-same-owner", "--no-same-permissions", "-xf", archive)

    def remove(place: Path) -> None:
        run("rm", "-rf", place / "include")

    return [
        Job("warm Go build of a program that imports net/http", lambda place: go_build(plan, place / "go"), turns=3),
        Job("warm ccache build, two at once", lambda place: ccache_build(plan, place / "ccache"), turns=3),
        Job("Python importing from a library there", import_from, once=copy_library),
        Job("`find` over a tree that it has seen", lambda place: run("find", place / "include"), once=unpack, turns=10),
        Job("`grep -r` over 2,000 headers", lambda place: run("grep", "-rc", "include", place / "include"), once=unpack),
        Job("unpacking them with tar", unpack, before_each=remove, turns=3),
        Job("`rm -rf` of them", remove, before_each=unpack, turns=3),
    ]


def report(plan: Plan) -> list[Ratio]:
    rows = [["job", "ms on ebbfs", "ms on the plain disk", "times as long"]]
    for job in all_jobs(plan):
        if os.environ.get("EBBFS_BENCH_JOB", "") not in job.name:
            continue
        times: dict[Path, list[float]] = {}
        with plan.scratch() as one, plan.scratch() as two, mounted("ebbfs-checked", one) as ours, mounted("plain", two) as plain:
            for place in ours.path, plain.path:
                times[place] = []
                if job.once:
                    job.once(place)
            # The first two turns only fill and warm the caches.
            for turn in range(2 + (job.turns * plan.rounds if plan.shrink == 1 else 1)):
                for place, taken in times.items():
                    if job.before_each:
                        job.before_each(place)
                    taken.append(seconds(lambda: job.timed(place)))
                if turn == 0 and plan.shrink == 1:
                    os.sync()
        mount, disk = (1000 * statistics.median(taken[2:]) for taken in times.values())
        rows.append([job.name, number(mount), number(disk), number(mount / disk)])
    print_table("Real jobs", rows)
    return []

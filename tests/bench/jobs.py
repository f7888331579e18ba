"""Whole jobs of real programs, with their files on a mount and on the plain disk."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import ROOT, Plan


def go_build(plan: Plan, cache: Path) -> None:
    """-trimpath makes Go compile its own library too, even where that comes precompiled."""
    project = plan.work / "go-project"
    if not project.exists():
        project.mkdir()
        package = "net/http" if plan.shrink == 1 else "unsafe"
        (project / "go.mod").write_text("module app\ngo 1.19\n")
        (project / "main.go").write_text(f'package main\nimport _ "{package}"\nfunc main() {{}}\n')
    (project / "app").unlink(missing_ok=True)
    environment = {**os.environ, "GOCACHE": str(cache), "GOPROXY": "off", "GOTOOLCHAIN": "local", "CGO_ENABLED": "0"}
    command = ["go", "build", "-buildvcs=false", *["-trimpath"] * (plan.shrink == 1), "-o", "app"]
    subprocess.run(command, check=True, cwd=project, env=environment)


def ccache_build(plan: Plan, cache: Path, settings: Mapping[str, str] | None = None) -> None:
    """This project's engine, two files at once."""
    environment = {**os.environ, "CCACHE_DIR": str(cache), **(settings or {})}

    def compile_one(source: Path) -> None:
        output = plan.work / f"{source.parent.name}-{source.stem}.o"
        command = ["ccache", "gcc", "-D_GNU_SOURCE", '-DEBBFS_PROJECT_VERSION=""', f"-I{ROOT}/core", "-c", str(source), "-o", str(output)]
        subprocess.run(command, check=True, env=environment)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(compile_one, sorted(ROOT.glob("core/*/*.c"))[: plan.scaled(100)]))

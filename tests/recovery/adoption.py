"""Real tools fill a ~/.cache, which is then adopted, trimmed to half, and ejected."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cache import EBBFS, Cache
from main import environment, serve
from origins import VERSIONS, Origin, words, words_in
from table import TOOLS, Tool

NAMES = ["go-modules", "go-build", "pip", "npm", "yarn", "ccache"]


def use(tool: Tool, origin: Origin, home: Path, version: int) -> None:
    project = home / "project"
    shutil.rmtree(project, ignore_errors=True)
    project.mkdir()
    if (template := origin.path / f"v{version}").exists():
        shutil.copytree(template, project, dirs_exist_ok=True)
    env = {**origin.env, "HOME": str(home), "CACHE": str(home / ".cache" / tool.name)}
    env |= {"ORIGIN": str(origin.path), "URL": origin.url, "V": str(version)}
    for script in tool.use, tool.show:
        done = subprocess.run(
            ["bash", "-ec", script], cwd=project, env=env, text=True, check=False,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        )
        assert done.returncode == 0, f"{tool.name} failed: {done.stdout}"
    assert sorted(words_in(done.stdout)) == sorted(words(version)), f"{tool.name}: {done.stdout}"


def hits(cache: Cache) -> int:
    stats = json.loads(cache.get("stats"))
    return int(stats["memory_hits"] + stats["disk_hits"])


def large_keys_written_since(cache: Cache, moment: float) -> list[str]:
    listing = json.loads(subprocess.check_output([EBBFS, "ls", cache.path, "--json"]))
    return [entry["key"] for entry in listing if entry["written"] > moment and entry["size"] > 16384]


def play(work: Path) -> None:
    url = serve(work / "origins")
    home = work / "home"
    home.mkdir()
    cache = Cache(home / ".cache")
    os.environ["HOME"] = str(home)
    origins = {}
    for tool in (tool for tool in TOOLS if tool.name in NAMES):
        origins[tool] = Origin(work / "origins" / tool.name, f"{url}/{tool.name}", environment(work, url))
        tool.origin(origins[tool])
        for version in VERSIONS[:2]:
            use(tool, origins[tool], home, version)

    subprocess.run([EBBFS, "adopt", cache.path, "--yes"], check=True)
    try:
        adopted = time.time()
        for tool, origin in origins.items():
            before = hits(cache)
            use(tool, origin, home, 2)
            assert hits(cache) > before, f"{tool.name} had no hit"
        assert not (remade := large_keys_written_since(cache, adopted)), f"made again: {remade}"

        half = int(cache.get("cost")) // 2
        subprocess.run([EBBFS, "trim", cache.path, "--cost", str(half)], check=True)
        assert int(cache.get("cost")) <= half
        for tool, origin in origins.items():
            use(tool, origin, home, 1)
    finally:
        subprocess.run([EBBFS, "eject", cache.path], check=True)
    assert not cache.path.is_mount()
    for tool, origin in origins.items():
        use(tool, origin, home, 2)


if __name__ == "__main__":
    if os.geteuid() == 0:
        sys.exit("run this as a user who is not root")
    play(Path(tempfile.mkdtemp()).resolve())

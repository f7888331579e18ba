"""Runs real tools on caches that evict, side by side, and checks that each always recovers.

A run must give the right result. One during which ebbfs evicts may instead exit with an error.
"""

from __future__ import annotations

import argparse
import dataclasses
import functools
import http.server
import importlib.util
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cache import ROOT
from origins import Origin
from table import TOOLS, Tool
from trial import Caught, Tally, Trial, interrupted

# Requests for any other host end here, since the server is every tool's proxy too.
strays: list[str] = []


class Handler(http.server.SimpleHTTPRequestHandler):
    def parse_request(self) -> bool:
        if not super().parse_request():
            return False
        if not self.path.startswith("/"):
            strays.append(self.requestline)
            self.send_error(403)
        return self.path.startswith("/")

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "max-age=86400")
        super().end_headers()

    def log_message(self, format: str, *args: object) -> None:
        pass


class Server(http.server.ThreadingHTTPServer):
    request_queue_size = 128

    def handle_error(self, request: object, client_address: object) -> None:
        """A tool that fails hangs up."""


def serve(folder: Path) -> str:
    """Returns its URL."""
    server = Server(("127.0.0.1", 0), functools.partial(Handler, directory=str(folder)))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://127.0.0.1:{server.server_port}"


def environment(work: Path, url: str) -> dict[str, str]:
    """Nothing of the user's, whose settings could name real registries and caches."""
    pip = importlib.util.find_spec("pip")
    assert pip and pip.origin
    env = {
        "PATH": f"{ROOT}/build/npm/node_modules/.bin:{os.environ['PATH']}",
        "HOME": str(work),
        "TMPDIR": str(work),
        "LC_ALL": "C.UTF-8",
        "PYTHON": sys.executable,
        "PIP": str(Path(pip.origin).parent),
        "OPENBLAS_NUM_THREADS": "1",
        "RUSTUP_HOME": os.environ.get("RUSTUP_HOME", str(Path.home() / ".rustup")),
        "RUSTUP_AUTO_INSTALL": "0",
        "GIT_CONFIG_NOSYSTEM": "1",
        "GIT_CEILING_DIRECTORIES": str(work),
    }
    for role in "AUTHOR", "COMMITTER":
        env |= {f"GIT_{role}_NAME": "test", f"GIT_{role}_EMAIL": "test@example.test"}
    for name, value in ("http_proxy", url), ("https_proxy", url), ("no_proxy", "127.0.0.1"):
        env |= {name: value, name.upper(): value}
    return env


def passes(trial: Trial, play: Callable[[Trial], None]) -> bool:
    try:
        play(trial)
    except Exception as error:
        print(f"{trial.name}: {error!r}\n{trial.report()}", end="", flush=True)
        return False
    return True


def show_weakness(trial: Trial, options: str) -> None:
    weakness = trial.tool.weakness
    assert weakness
    try:
        trial.play_weakness(weakness, options)
    except Caught as caught:
        if caught.fault is not weakness.fault:
            raise
    else:
        raise RuntimeError(f"nothing was caught after it lost {weakness.lost}")


def print_tallies(tools: list[Tool], trials: list[Trial]) -> None:
    columns = [field.name for field in dataclasses.fields(Tally)]
    print(f"{'tool':15}", *columns, sep="  ")
    for tool in tools:
        tallies = [trial.tally for trial in trials if trial.tool is tool]
        sums = [f"{sum(getattr(each, name) for each in tallies):{len(name)}}" for name in columns]
        print(f"{tool.name:15}", *sums, sep="  ")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("tools", nargs="*", metavar="TOOL", help="these only")
    add("--list", action="store_true", help="name the tools")
    add("--rounds", type=int, default=os.environ.get("EBBFS_TEST_ROUNDS", "4"),
        help="for each tool: half with its cache as the root, half in a subfolder")
    add("--seed", default=os.environ.get("EBBFS_TEST_SEED", "1"))
    add("--jobs", type=int, default=12, help="mounts at a time")
    add("--options", default="builtin_rules=on", help="for ebbfs mount")
    add("--weakness", choices=["shows", "mended"],
        help="instead of rounds, evict each tool's weak spot and expect this")
    arguments = parser.parse_args()
    if unknown := set(arguments.tools) - {tool.name for tool in TOOLS}:
        parser.error(f"no such tool: {' '.join(unknown)}")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    tools = [tool for tool in TOOLS if tool.name in arguments.tools or not arguments.tools]
    if arguments.weakness:
        tools = [tool for tool in tools if tool.weakness]
    if arguments.list:
        print(*(tool.name for tool in tools), sep="\n")
        return 0

    def play(trial: Trial) -> None:
        if arguments.weakness == "shows":
            show_weakness(trial, arguments.options)
        elif arguments.weakness and trial.tool.weakness:
            trial.play_weakness(trial.tool.weakness, arguments.options)
        else:
            rounds = (arguments.rounds + trial.as_root) // 2
            trial.play_rounds(arguments.seed, rounds, arguments.options)

    # Each trial then ends before its next run, and unmounts.
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda *_: interrupted.set())

    with tempfile.TemporaryDirectory(prefix="recovery.") as scratch:
        work = Path(scratch).resolve()
        url = serve(work / "origins")
        env = environment(work, url)
        trials = []
        for tool in tools:
            origin = Origin(work / "origins" / tool.name, f"{url}/{tool.name}", env)
            tool.origin(origin)
            trials.append(Trial(tool, origin, work / tool.name / "root", as_root=True))
            trials.append(Trial(tool, origin, work / tool.name / "subfolder", as_root=False))
        with ThreadPoolExecutor(arguments.jobs) as pool:
            verdicts = list(pool.map(lambda trial: passes(trial, play), trials))

    print_tallies(tools, trials)
    for request in strays:
        print(f"refused a request for another host: {request}")
    print(f"{verdicts.count(False)} of {len(trials)} mounts failed, with seed {arguments.seed}")
    return 0 if all(verdicts) and not strays else 1


if __name__ == "__main__":
    sys.exit(main())

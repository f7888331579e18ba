"""The tools, and how each is used. To add one, add a row and name it in a recovery*.bats."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import origins


class Fault(Enum):
    WRONG = "exited 0 with a wrong result"
    BROKEN = "failed, undisturbed"


@dataclass(frozen=True)
class Weakness:
    """Without rules, evicting just the files that match `lost` brings about `fault`."""

    lost: str
    fault: Fault
    next_version: int = 1


@dataclass(frozen=True)
class Tool:
    """`use` and `show` are bash, run in a new copy of the origin's folder v$V.

    `use` is the run, and only its exit status counts as failing plainly. The result is what it
    prints, or what `show` prints afterwards without the cache. They are given:

        CACHE          the folder on the mount       V     the version that is wanted
        ORIGIN, URL    the origin's folder and URL   RUN   a number that grows
        HOME           lasts from run to run         PORT  reserved on 127.0.0.1
    """

    name: str
    origin: Callable[[origins.Origin], None]
    use: str
    show: str = ""
    weakness: Weakness | None = None
    # With this in its output, even an undisturbed run may fail, once.
    stumble: str = ""
    # False if it is known not to survive eviction during a run while its cache is the root.
    may_lose_root: bool = True


GO = "export GOSUMDB=off GOTOOLCHAIN=local GOFLAGS='-mod=mod -buildvcs=false' CGO_ENABLED=0\n"
NPM = """export npm_config_registry=$URL/ npm_config_audit=false npm_config_fund=false \
    npm_config_update_notifier=false npm_config_fetch_retries=0
"""
PIP = """export PIP_CONFIG_FILE=/dev/null PIP_INDEX_URL=$URL PIP_TRUSTED_HOST=127.0.0.1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore
"""
BORG = "export BORG_REPO=$HOME/repo BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK=yes\n"
# With its old index, git would miss a change of version within one second.
UPSTREAM = """export GIT_DIR=$HOME/upstream
    rm -f "$GIT_DIR/index"
    git init -qb main; git --work-tree . add .; git --work-tree . commit -q --allow-empty -m "$RUN"
    unset GIT_DIR; rm part*
    is_there() { [[ -n $(ls -A "$CACHE" 2>/dev/null) ]]; }
"""
# npm's index names a listing by its hash, so no rule can tie the two. npm then drops the entry.
NPM_LOST_LISTING = "Invalid response body while trying to fetch"
NODE_PARTS = "cat node_modules/parts/lib/*"

TOOLS = [
    Tool(
        "go-modules", origins.go_proxy,
        GO + "GOMODCACHE=$CACHE GOPROXY=$URL go build -o app",
        show="./app",
        weakness=Weakness("sub.go", Fault.BROKEN),
    ),
    Tool(
        "go-build", origins.go_sources,
        GO + "GOCACHE=$CACHE GOPROXY=off go build -o app",
        show="./app",
    ),
    Tool(
        "cargo-registry", origins.cargo_registry,
        "CARGO_HOME=$CACHE cargo build",
        show="target/debug/app",
        weakness=Weakness("part3.rs", Fault.BROKEN),
    ),
    Tool(
        "cargo-git", origins.cargo_repository,
        "CARGO_HOME=$CACHE cargo build",
        show="target/debug/app",
    ),
    Tool(
        "cargo-target", origins.cargo_sources,
        "touch Cargo.toml src/main.rs; CARGO_TARGET_DIR=$CACHE cargo run --offline",
    ),
    Tool(
        "yarn", origins.npm_registry,
        """printf 'registry "%s"\\ndisable-self-update-check true\\n' "$URL" >~/.yarnrc
        yarn install --non-interactive --cache-folder "$CACHE" """,
        show=NODE_PARTS,
        weakness=Weakness("part3.js", Fault.WRONG),
    ),
    Tool(
        "npx", origins.npm_registry,
        NPM + 'rm -f package.json; npm_config_cache=$CACHE npx --yes "parts@1.0.$V"',
        weakness=Weakness("part3.js", Fault.BROKEN),
        stumble=NPM_LOST_LISTING,
    ),
    Tool(
        "npm", origins.npm_registry,
        NPM + 'npm install --cache "$CACHE"',
        show=NODE_PARTS,
        stumble=NPM_LOST_LISTING,
    ),
    Tool(
        "node_modules", origins.npm_registry,
        NPM + """npm install --no-save --prefix "$CACHE" "parts@1.0.$V"
        "$CACHE/node_modules/.bin/parts" """,
    ),
    Tool("pnpm", origins.npm_registry, NPM + 'pnpm install --store-dir "$CACHE"', show=NODE_PARTS),
    Tool(
        "git-mirror", origins.plain,
        UPSTREAM + """if is_there; then git --git-dir "$CACHE" fetch
        else git clone --mirror "file://$HOME/upstream" "$CACHE"; fi
        git clone "file://$CACHE" out""",
        show="git -C out fsck && cat out/part*",
        weakness=Weakness("HEAD", Fault.BROKEN),
        # A fetch leaves FETCH_HEAD in the emptied folder, into which git then will not clone.
        may_lose_root=False,
    ),
    Tool(
        "git-clone", origins.plain,
        UPSTREAM + """if is_there; then git -C "$CACHE" pull -q --ff-only
        else git clone "file://$HOME/upstream" "$CACHE"; fi
        cat "$CACHE"/part{0..5}""",
    ),
    Tool(
        "venv", origins.python_index,
        PIP + """[[ -e $CACHE/pyvenv.cfg ]] || "$PYTHON" -m venv --without-pip "$CACHE"
        "$CACHE/bin/python" "$PIP" install "parts==$V"
        "$CACHE/bin/python" -c 'import parts'""",
    ),
    Tool(
        "pip", origins.python_index,
        PIP + '"$PYTHON" -m pip install --cache-dir "$CACHE" --target out "parts==$V"',
        show="cat out/parts/*.py",
    ),
    Tool(
        "joblib", origins.memoised_function,
        """"$PYTHON" -c 'import calc; print([calc.part(n)[0] for n in range(6)])'""",
        weakness=Weakness("func_code.py", Fault.WRONG, next_version=2),
    ),
    Tool(
        "pre-commit", origins.hook_repository,
        "git init -q; git add .; PRE_COMMIT_HOME=$CACHE pre-commit run",
        weakness=Weakness(".pre-commit-hooks.yaml", Fault.BROKEN),
        # Opening a db.db that has just gone makes one without tables, unless the folder went too.
        may_lose_root=False,
    ),
    Tool(
        "borg", origins.plain,
        BORG + """[[ -d $BORG_REPO ]] || borg init --encryption none
        BORG_CACHE_DIR=$CACHE borg create "::$RUN" "$ORIGIN/v$V" """,
        show=BORG + 'borg extract --stdout "::$RUN"',
        weakness=Weakness("config", Fault.BROKEN),
    ),
    Tool(
        "restic", origins.plain,
        """export RESTIC_REPOSITORY=$HOME/repo RESTIC_PASSWORD=test RESTIC_CACHE_DIR=$CACHE
        [[ -d $RESTIC_REPOSITORY ]] || restic init
        restic backup part*
        restic restore latest --target out""",
        show="cat out/part*",
    ),
    Tool(
        "ccache", origins.c_sources,
        'for file in *.c; do CCACHE_DIR=$CACHE ccache gcc -c "$file"; done',
        show="gcc *.o && ./a.out",
    ),
    Tool(
        "sccache", origins.c_sources,
        """export SCCACHE_DIR=$CACHE SCCACHE_SERVER_PORT=$PORT SCCACHE_NO_DAEMON=1
        SCCACHE_START_SERVER=1 SCCACHE_IDLE_TIMEOUT=60 sccache &
        until (: <>"/dev/tcp/127.0.0.1/$PORT") 2>/dev/null; do kill -0 $!; sleep 0.02; done
        for file in *.c; do sccache gcc -c "$file"; done
        sccache --stop-server; wait""",
        show="gcc *.o && ./a.out",
    ),
    Tool(
        "sqlite", origins.database_program,
        '"$PYTHON" "$ORIGIN/program.py" delete',
        weakness=Weakness("*-journal", Fault.WRONG),
    ),
    Tool("sqlite-wal", origins.database_program, '"$PYTHON" "$ORIGIN/program.py" wal'),
    Tool(
        "maven", origins.maven_repository,
        """export MAVEN_OPTS="-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData"
        MAVEN_OPTS+=" -Duser.home=$HOME"
        mvn --batch-mode -s "$ORIGIN/settings.xml" "-Dmaven.repo.local=$CACHE" validate""",
    ),
    Tool(
        "fontconfig", origins.font_folders,
        """export FONTCONFIG_FILE=$PWD/conf
        echo "<fontconfig><dir>$ORIGIN/fonts$V</dir><cachedir>$CACHE</cachedir></fontconfig>" >conf
        fc-cache; fc-list : family""",
    ),
]

"""What the tools fetch and build: one package in a few versions, in each tool's own format.

Every version has several parts, and each part holds one word. A run is right if it yields exactly
that version's words, so a missing, stale or foreign part shows.
"""

from __future__ import annotations

import hashlib
import io
import json
import random
import re
import subprocess
import tarfile
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

VERSIONS = (1, 2, 3)
PARTS = range(6)
Files = Mapping[str, str]


def words(version: int) -> list[str]:
    return ["w" + hashlib.sha1(f"{version} {n}".encode()).hexdigest()[:12] for n in PARTS]


def words_in(text: str) -> list[str]:
    return re.findall(r"\bw[0-9a-f]{12}\b", text)


def parts(version: int, name: str, text: str) -> dict[str, str]:
    """A file for each word. The padding puts them on both sides of inline_threshold."""
    files = {}
    for n, word in enumerate(words(version)):
        padding = random.Random(word).randbytes(500 + 2500 * n).hex()
        filled = text.replace("WORD", word).replace("PADDING", padding)
        files[name.replace("#", str(n))] = filled.replace("NUMBER", str(n)) + "\n"
    return files


def each(text: str) -> str:
    return "".join(text.replace("NUMBER", str(n)) for n in PARTS)


def tarred(folder: str, files: Files) -> bytes:
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(f"{folder}/{name}")
            member.size, member.mode = len(text), 0o755
            archive.addfile(member, io.BytesIO(text.encode()))
    return data.getvalue()


def zipped(prefix: str, files: Files) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in files.items():
            archive.writestr(prefix + name, text)
    return data.getvalue()


@dataclass(frozen=True)
class Origin:
    """A folder that is also served at `url`."""

    path: Path
    url: str
    env: Mapping[str, str]

    def write(self, folder: str, files: Mapping[str, str | bytes]) -> None:
        for name, content in files.items():
            path = self.path / folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            if name.endswith(".sh"):
                path.chmod(0o755)

    def commit(self, folder: str, version: int, files: Files) -> None:
        self.write(folder, files)
        script = f"git init -q && git add . && git commit -qm next && git tag v{version}"
        subprocess.run(script, shell=True, cwd=self.path / folder, env=self.env, check=True)


def plain(origin: Origin) -> None:
    for v in VERSIONS:
        origin.write(f"v{v}", parts(v, "part#", "WORD PADDING"))


def c_sources(origin: Origin) -> None:
    main = each("void partNUMBER(void);") + "int main(void) {" + each("partNUMBER();") + "}\n"
    part = (
        'int puts(const char *); const char paddingNUMBER[] = "PADDING";\n'
        'void partNUMBER(void) { puts("WORD"); }'
    )
    for v in VERSIONS:
        origin.write(f"v{v}", {"main.c": main, **parts(v, "part#.c", part)})


def go_proxy(origin: Origin) -> None:
    """Two modules at different depths. One that lacks a part still compiles."""
    outer, inner = "example.test/outer", "example.test/org/inner"
    part = 'package inner\nfunc init() { println("WORD") } // PADDING'
    for v in VERSIONS:
        version = f"v1.0.{v}"
        modules = {
            outer: {"sub/sub.go": f'package sub\nimport _ "{inner}"\n'},
            inner: parts(v, "part#.go", part),
        }
        for module, files in modules.items():
            mod = f"module {module}\n"
            origin.write(f"{module}/@v", {
                f"{version}.mod": mod,
                f"{version}.info": json.dumps({"Version": version}),
                f"{version}.zip": zipped(f"{module}@{version}/", {"go.mod": mod, **files}),
            })
        origin.write(f"v{v}", {
            "go.mod": f"module app\ngo 1.19\nrequire (\n{outer} {version}\n{inner} {version}\n)\n",
            "main.go": f'package main\nimport _ "{outer}/sub"\nfunc main() {{}}\n',
        })


def go_sources(origin: Origin) -> None:
    main = "package main\n" + each('import _ "app/partNUMBER"\n') + "func main() {}\n"
    part = 'package part\nconst Padding = "PADDING"\nfunc init() { println("WORD") }'
    for v in VERSIONS:
        files = parts(v, "part#/part.go", part)
        origin.write(f"v{v}", {"go.mod": "module app\ngo 1.19\n", "main.go": main, **files})


def crate(version: int) -> dict[str, str]:
    show = each('println!("{}", partNUMBER::TEXT);')
    return {
        "Cargo.toml": f'[package]\nname = "parts"\nversion = "1.0.{version}"\nedition = "2021"\n',
        "src/lib.rs": each("mod partNUMBER;") + f"pub fn show() {{ {show} }}\n",
        **parts(version, "src/part#.rs", 'pub const TEXT: &str = "WORD"; // PADDING'),
    }


def rust_program(dependency: str) -> dict[str, str]:
    return {
        "Cargo.toml": '[package]\nname = "app"\nversion = "1.0.0"\nedition = "2021"\n'
        f"[dependencies]\nparts = {dependency}\n",
        "src/main.rs": "fn main() { parts::show() }\n",
    }


def cargo_registry(origin: Origin) -> None:
    """The index is served by HTTP, or as a git repository to a cargo that is too old for that."""
    said = subprocess.check_output(["cargo", "--version"], env=origin.env, text=True)
    sparse = int(said.split(".")[1]) >= 68
    index = f"sparse+{origin.url}/index/" if sparse else f"file://{origin.path}/index"
    config = f'[source.crates-io]\nreplace-with = "local"\n[source.local]\nregistry = "{index}"\n'
    entries = ""
    for v in VERSIONS:
        archive = tarred(f"parts-1.0.{v}", crate(v))
        origin.write("crates", {f"parts/1.0.{v}/download": archive})
        origin.write(f"v{v}", {**rust_program(f'"=1.0.{v}"'), ".cargo/config.toml": config})
        checksum = hashlib.sha256(archive).hexdigest()
        entry = {"name": "parts", "vers": f"1.0.{v}", "deps": [], "features": {}, "cksum": checksum}
        entries += json.dumps(entry) + "\n"
    download = json.dumps({"dl": f"{origin.url}/crates"})
    origin.commit("index", 1, {"config.json": download, "pa/rt/parts": entries})


def cargo_repository(origin: Origin) -> None:
    for v in VERSIONS:
        origin.commit("parts", v, crate(v))
        source = f'git = "file://{origin.path}/parts", tag = "v{v}"'
        origin.write(f"v{v}", rust_program(f"{{ {source} }}"))


def cargo_sources(origin: Origin) -> None:
    """A build script writes the library: cargo never checks that its output is still there."""
    script = """fn main() {
        let out = std::path::PathBuf::from(std::env::var("OUT_DIR").unwrap());
        for file in std::fs::read_dir("template").unwrap().map(Result::unwrap) {
            std::fs::copy(file.path(), out.join(file.file_name())).unwrap();
        }
    }"""
    for v in VERSIONS:
        files = {name.replace("src/", "template/"): text for name, text in crate(v).items()}
        library = 'include!(concat!(env!("OUT_DIR"), "/lib.rs"));\n'
        origin.write(f"parts{v}", {**files, "build.rs": script, "src/lib.rs": library})
        origin.write(f"v{v}", rust_program(f'{{ path = "{origin.path}/parts{v}" }}'))


def npm_registry(origin: Origin) -> None:
    program = "#!/usr/bin/env node\n" + each('console.log(require("./lib/partNUMBER.js"));\n')
    versions: dict[str, object] = {}
    for v in VERSIONS:
        package = {"name": "parts", "version": f"1.0.{v}", "bin": {"parts": "cli.js"}}
        files = parts(v, "lib/part#.js", 'module.exports = "WORD"; // PADDING')
        files |= {"package.json": json.dumps(package), "cli.js": program}
        archive = tarred("package", files)
        origin.write("-", {f"parts-1.0.{v}.tgz": archive})
        dist = {
            "tarball": f"{origin.url}/-/parts-1.0.{v}.tgz",
            "shasum": hashlib.sha1(archive).hexdigest(),
        }
        versions[f"1.0.{v}"] = dict(package, dist=dist)
        project = {"private": True, "dependencies": {"parts": f"1.0.{v}"}}
        origin.write(f"v{v}", {"package.json": json.dumps(project)})
    listing = {"name": "parts", "dist-tags": {"latest": "1.0.1"}, "versions": versions}
    origin.write("", {"parts": json.dumps(listing)})


def python_index(origin: Origin) -> None:
    links = ""
    for v in VERSIONS:
        info, wheel = f"parts-{v}.dist-info", f"parts-{v}-py3-none-any.whl"
        files = {
            "parts/__init__.py": each("from . import partNUMBER\n"),
            **parts(v, "parts/part#.py", 'print("WORD")  # PADDING'),
            f"{info}/METADATA": f"Metadata-Version: 2.1\nName: parts\nVersion: {v}\n",
            f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        }
        record = "".join(f"{name},,\n" for name in [*files, f"{info}/RECORD"])
        origin.write("parts", {wheel: zipped("", {**files, f"{info}/RECORD": record})})
        links += f'<a href="{wheel}">{wheel}</a>'
    origin.write("parts", {"index.html": f"<!DOCTYPE html>{links}"})


def memoised_function(origin: Origin) -> None:
    """Each version is the same function with other code. The sleep stands for its work."""
    for v in VERSIONS:
        origin.write(f"v{v}", {"calc.py": f"""import joblib, os, time
@joblib.Memory(os.environ["CACHE"], verbose=0).cache
def part(n):
    time.sleep(0.05)
    return {words(v)}[n], bytes(5000 * n)
"""})


def hook_repository(origin: Origin) -> None:
    hooks = [{"id": "parts", "name": "parts", "entry": "show.sh", "language": "script",
              "always_run": True, "verbose": True}]
    for v in VERSIONS:
        origin.commit("hooks", v, {
            ".pre-commit-hooks.yaml": json.dumps(hooks),
            "show.sh": '#!/bin/sh\ncd "${0%/*}" && cut -c -13' + each(" partNUMBER") + "\n",
            **parts(v, "part#", "WORD PADDING"),
        })
        repo = {"repo": f"file://{origin.path}/hooks", "rev": f"v{v}", "hooks": [{"id": "parts"}]}
        origin.write(f"v{v}", {".pre-commit-config.yaml": json.dumps({"repos": [repo]})})


def database_program(origin: Origin) -> None:
    """Fills a table if need be, prints it, and dies in a transaction that has reached the file."""
    origin.write("", {"program.py": """import os, pathlib, sqlite3, sys
os.makedirs(os.environ["CACHE"], exist_ok=True)
db = sqlite3.connect(os.environ["CACHE"] + "/parts.db", isolation_level=None)
db.execute("pragma journal_mode = " + sys.argv[1])
db.execute("begin")
db.execute("create table if not exists parts (version, text)")
texts = "select text from parts where version = " + os.environ["V"]
if not db.execute(texts).fetchall():
    for part in pathlib.Path().glob("part*"):
        db.execute(f"insert into parts values ({os.environ['V']}, ?)", [part.read_text()])
db.execute("commit")
if db.execute("pragma integrity_check").fetchall() == [("ok",)]:
    print(*(text[:13] for text, in db.execute(texts)), flush=True)
db.execute("pragma cache_size = 1")
db.execute("begin")
db.execute("update parts set text = 'w000000000000' || substr(text, 14)")
os._exit(0)
"""})
    plain(origin)


def maven_repository(origin: Origin) -> None:
    """Needs no plugin: the words come from a chain of parents, and the packaging from a jar."""

    def name(artifact: str, version: object, group: str = "example") -> str:
        tags = {"groupId": group, "artifactId": artifact, "version": version}
        return "".join(f"<{tag}>{text}</{tag}>" for tag, text in tags.items())

    def pom(body: str) -> str:
        return f"<project><modelVersion>4.0.0</modelVersion>{body}</project>"

    def publish(artifact: str, v: object, body: str, jar: Files, group: str = "example") -> None:
        made = {"pom": pom(name(artifact, v, group) + body).encode(), "jar": zipped("", jar)}
        for suffix, data in made.items():
            file = f"{artifact}-{v}.{suffix}"
            sums = {file: data, f"{file}.sha1": hashlib.sha1(data).hexdigest().encode()}
            origin.write(f"{group.replace('.', '/')}/{artifact}/{v}", sums)

    # Every real build fetches from this group, and the rules know a repository by it.
    plugins = "org.apache.maven.plugins"
    mapping = "org.apache.maven.lifecycle.mapping"
    components = f"""<component-set><components><component>
        <role>{mapping}.LifecycleMapping</role><role-hint>parts</role-hint>
        <implementation>{mapping}.DefaultLifecycleMapping</implementation>
        </component></components></component-set>"""
    # Maven before 3.9 adds this to every extension.
    publish("plexus-utils", "1.1", "", {"empty": ""}, "org.codehaus.plexus")
    origin.write("", {"settings.xml": f"""<settings><mirrors><mirror><id>test</id>
        <mirrorOf>*</mirrorOf><url>{origin.url}</url></mirror></mirrors></settings>"""})
    for v in VERSIONS:
        parent = ""
        texts = parts(v, "part#", "<properties><pNUMBER>WORD</pNUMBER></properties><!--PADDING-->")
        for artifact, text in texts.items():
            publish(artifact, v, f"{parent}<packaging>pom</packaging>{text}", {})
            parent = f"<parent>{name(artifact, v)}<relativePath/></parent>"
        publish("packaging", v, "", {"META-INF/plexus/components.xml": components}, plugins)
        origin.write(f"v{v}", {"pom.xml": pom(f"""{parent}{name("app", v)}
            <name>{each("${pNUMBER} ")}</name><packaging>parts</packaging><build><extensions>
            <extension>{name("packaging", v, plugins)}</extension></extensions></build>""")})


def font_folders(origin: Origin) -> None:
    font = "\n".join([
        "STARTFONT 2.1", "FONT WORD", "SIZE 8 75 75", "FONTBOUNDINGBOX 8 1 0 0",
        "STARTPROPERTIES 4", 'FAMILY_NAME "WORD"', "PIXEL_SIZE 8", 'CHARSET_REGISTRY "ISO10646"',
        'CHARSET_ENCODING "1"', "ENDPROPERTIES", "CHARS 1", "STARTCHAR A", "ENCODING 65",
        "SWIDTH 500 0", "DWIDTH 8 0", "BBX 8 1 0 0", "BITMAP", "FF", "ENDCHAR", "ENDFONT",
    ])
    for v in VERSIONS:
        origin.write(f"fonts{v}", parts(v, "part#/font.bdf", font))

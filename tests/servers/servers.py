"""Real servers for the shared tier, on loopback: Ceph's S3 gateway, and nginx.

As a program: servers.py s3|http FOLDER. It writes the server's URL to FOLDER/url, and runs until
it gets SIGTERM. No server outlives it.
"""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import subprocess
import sys
import sysconfig
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

UNPACKED = Path(__file__).resolve().parents[2] / "build" / "servers"
LIBRARIES = UNPACKED / "usr" / "lib" / str(sysconfig.get_config_var("MULTIARCH"))
BUCKET, KEY, SECRET = "bucket", "dummy-key", "dummy-secret"
TOKEN, USER, PASSWORD = "dummy-token", "user", "dummy-password"


def free_ports(count: int) -> list[int]:
    """From below the range that the kernel gives to clients, so that none of those takes one."""
    ports: list[int] = []
    while len(ports) < count:
        port = 10000 + uuid.uuid4().int % 20000
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            ports += [port] * (port not in ports)
    return ports


class Programs(contextlib.ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        folder.mkdir(parents=True, exist_ok=True)
        self.log = folder / "output.log"
        self.env = {
            "PATH": f"{UNPACKED}/usr/bin:{UNPACKED}/usr/sbin:/usr/bin:/usr/sbin:/bin",
            "LD_LIBRARY_PATH": f"{LIBRARIES}:{LIBRARIES}/ceph:{UNPACKED}/usr/lib/ceph",
            "PYTHONPATH": f"{UNPACKED}/usr/lib/python3/dist-packages",
            "CEPH_CONF": str(folder / "ceph.conf"),
        }

    def start(self, *words: object) -> subprocess.Popen[bytes]:
        with self.log.open("a") as log:
            command = ["setpriv", "--pdeathsig", "KILL", *map(str, words)]
            process = subprocess.Popen(
                command, env=self.env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def run(self, *words: object) -> None:
        if self.start(*words).wait(90) != 0:
            raise RuntimeError(f"{words[0]} failed:\n{self.log.read_text()[-2000:]}")

    def await_port(self, port: int, server: subprocess.Popen[bytes]) -> None:
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline and server.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    return
            time.sleep(0.05)
        raise RuntimeError(f"the server did not start:\n{self.log.read_text()[-2000:]}")


def ceph_settings(folder: Path, cluster: uuid.UUID, monitor: int, gateway: int) -> dict[str, object]:
    """One of each daemon, with no replicas and no authentication among them, and all data in RAM."""
    settings: dict[str, object] = {
        "fsid": cluster,
        "mon_host": f"v2:127.0.0.1:{monitor}",
        "ms_bind_msgr1": "false",
        "ms_mon_client_mode": "crc",
        "admin_socket": "",
        "log_file": folder / "$name.log",
        "mon_cluster_log_file": folder / "cluster.log",
        "mon_data_avail_crit": 0,
        "paxos_propose_interval": 0.01,
        "paxos_min_wait": 0.005,
        "osd_objectstore": "memstore",
        "memstore_device_bytes": 4 << 30,
        "osd_crush_chooseleaf_type": 0,
        "osd_pool_default_size": 1,
        "osd_pool_default_pg_num": 1,
        "osd_pool_default_pgp_num": 1,
        "osd_pool_default_pg_autoscale_mode": "off",
        "rgw_frontends": f"beast endpoint=127.0.0.1:{gateway}",
        "rgw_dns_name": "localhost",
        "rgw_thread_pool_size": 32,
    }
    settings |= {f"auth_{who}_required": "none" for who in ("cluster", "service", "client")}
    settings |= {f"{name}_data": folder / name for name in ("mon", "osd", "rgw")}
    settings |= {"run_dir": folder, "crash_dir": folder}
    if (LIBRARIES / "ceph").is_dir():
        settings |= {
            "plugin_dir": LIBRARIES / "ceph",
            "erasure_code_dir": LIBRARIES / "ceph" / "erasure-code",
            "osd_class_dir": LIBRARIES / "rados-classes",
        }
    return settings


@contextlib.contextmanager
def s3(folder: Path) -> Iterator[str]:
    """It has an empty BUCKET. Its host is also `localhost`, with buckets as names below that."""
    with Programs(folder) as programs:
        monitor, gateway = free_ports(2)
        cluster = uuid.uuid4()
        lines = [f"{name} = {value}" for name, value in ceph_settings(folder, cluster, monitor, gateway).items()]
        lines += ["[osd]", "public_addr = 127.0.0.1", "cluster_addr = 127.0.0.1"]
        (folder / "ceph.conf").write_text("\n".join(["[global]", *lines, ""]))
        for name in "mon", "osd", "rgw":
            (folder / name).mkdir()

        members = folder / "monitors"
        programs.run("monmaptool", "--create", "--fsid", cluster, "--addv", "a", f"[v2:127.0.0.1:{monitor}]", members)
        programs.run("ceph-mon", "--id", "a", "--mkfs", "--monmap", members)
        programs.await_port(monitor, programs.start("ceph-mon", "--id", "a", "-f"))
        programs.run("ceph", "osd", "create")
        programs.run("ceph-osd", "--id", 0, "--mkfs")
        programs.start("ceph-osd", "--id", 0, "-f")
        programs.run("radosgw-admin", "user", "create", "--uid=test", "--display-name=test",
                     f"--access-key={KEY}", f"--secret={SECRET}")
        programs.await_port(gateway, programs.start("radosgw", "--name", "client.rgw", "-f"))
        url = f"http://127.0.0.1:{gateway}"
        programs.run("curl", "-fsS", "-X", "PUT", "--aws-sigv4", "aws:amz:us-east-1:s3", "-u", f"{KEY}:{SECRET}",
                     "-H", "x-amz-content-sha256: UNSIGNED-PAYLOAD", f"{url}/{BUCKET}")
        yield url


@contextlib.contextmanager
def http(folder: Path) -> Iterator[str]:
    """Objects are in FOLDER/objects, and requests in FOLDER/access.log. /token/ and /password/ need
    those, and /frozen/ takes no uploads. FOLDER/tls-url has the same behind FOLDER/certificate.pem."""
    with Programs(folder) as programs:
        plain, secure = free_ports(2)
        (folder / "objects").mkdir()
        (folder / "users").write_text(f"{USER}:{{PLAIN}}{PASSWORD}\n")
        programs.run("openssl", "req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                     "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1",
                     "-keyout", folder / "key.pem", "-out", folder / "certificate.pem")
        scratch = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (folder / "nginx.conf").write_text(f"""
            daemon off; master_process off; pid {folder}/nginx.pid; error_log {folder}/error.log crit;
            {"user root;" if os.geteuid() == 0 else ""}
            events {{ worker_connections 2048; }}
            http {{
                {scratch}
                log_format short '$request_method $uri $status'; access_log {folder}/access.log short;
                sendfile on; keepalive_requests 100000;
                server {{
                    listen 127.0.0.1:{plain}; listen 127.0.0.1:{secure} ssl;
                    ssl_certificate {folder}/certificate.pem; ssl_certificate_key {folder}/key.pem;
                    root {folder}/objects;
                    dav_methods PUT DELETE; create_full_put_path on; client_max_body_size 0;
                    location /token/ {{ if ($http_authorization != "Bearer {TOKEN}") {{ return 401; }} }}
                    location /password/ {{ auth_basic test; auth_basic_user_file {folder}/users; }}
                    location /frozen/ {{ limit_except GET {{ deny all; }} }}
                }}
            }}""")
        programs.await_port(secure, programs.start("nginx", "-e", folder / "error.log", "-c", folder / "nginx.conf"))
        (folder / "tls-url").write_text(f"https://127.0.0.1:{secure}\n")
        yield f"http://127.0.0.1:{plain}"


def publish_and_wait(folder: Path, url: str) -> None:
    (folder / "url.new").write_text(url + "\n")
    (folder / "url.new").rename(folder / "url")
    signal.pause()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    place = Path(sys.argv[2]).resolve()
    with {"s3": s3, "http": http}[sys.argv[1]](place) as address:
        publish_and_wait(place, address)

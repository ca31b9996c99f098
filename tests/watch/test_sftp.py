"""An inbox on OpenSSH's own server."""

import getpass
import os
import subprocess
from pathlib import Path

import pytest

from slabwatch.demo.servers import Child, free_port
from slabwatch.demo.servers.programs import require
from slabwatch.watch.settings import SftpAccess
from support.desk import answer, invoke
from support.guar import MONDAY, TUESDAY
from support.guar_files import TRADES, positions, prices, trade
from support.servers import eventually
from support.tools import SSHD
from support.watching import DEADLINE, land, moment


class Server:
    def __init__(self, folder):
        self.folder, self.port, self.child = folder, free_port(), None
        for key in ("host", "user", "other"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
        self.address = f"sftp://{getpass.getuser()}@127.0.0.1:{self.port}"

    def known_hosts(self, key):
        return land(self.folder / f"known-{key}", f"[127.0.0.1]:{self.port} {(self.folder / f'{key}.pub').read_text()}")

    def start(self):
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)
        settings = land(
            self.folder / "sshd_config",
            f"ListenAddress 127.0.0.1:{self.port}",
            f"HostKey {self.folder / 'host'}",
            f"AuthorizedKeysFile {self.folder / 'user.pub'}",
            *("PidFile none", "StrictModes no", "PasswordAuthentication no", "KbdInteractiveAuthentication no"),
            *("Subsystem sftp internal-sftp -R", "ForceCommand internal-sftp -R"),
        )
        self.child = Child("sshd", [require(SSHD), "-D", "-e", "-f", settings], self.folder / "log", dict(os.environ))
        self.child.wait_for_output("Server listening", DEADLINE)


@pytest.fixture
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("sshd"))
    server.start()
    yield server
    server.child.kill()


def test_a_night_and_a_growing_file(server, watching):
    watching.now = moment(TUESDAY)
    land(watching.inbox / MONDAY / "prices.csv", *prices(MONDAY))
    land(watching.inbox / MONDAY / "net.csv", *positions(MONDAY, A=2100))
    server.child.kill()
    access = SftpAccess(server.known_hosts("host"), server.folder / "user")
    watching.start(inboxes=(f"{server.address}{watching.inbox}",), sftp=access)
    assert "cannot be read" in eventually(lambda: watching.status() and watching.status().problems, DEADLINE)[0]
    server.start()
    assert eventually(lambda: watching.charges(MONDAY), DEADLINE) == {"A": "150000.00"}
    with (watching.inbox / "fills.csv").open("w") as fills:
        print(TRADES, file=fills)
        for number, block in enumerate(("300000.00", "450000.00")):
            print(trade(TUESDAY, number, "A", 100), file=fills, flush=True)
            eventually(lambda: answer("status", "--from", watching.out)["live_block"] == block, DEADLINE)  # noqa: B023
    assert watching.status().problems == []


@pytest.mark.parametrize(
    ("known", "cause"),
    [(None, "is not among the known hosts"), ("other", "its host key is now"), ("host", "uthentication")],
)
def test_a_wrong_key_or_password_is_named_and_no_secret_is_shown(server, tmp_path, known, cause):
    hosts = server.known_hosts(known) if known else land(tmp_path / "none")
    address = server.address.replace("@", ":SECRET@") + str(tmp_path)
    flags = ("--rules", "nccl", "--out", tmp_path / "out", "--known-hosts", hosts, "--log-format", "debug")
    done = invoke("watch", address, *flags, "--once", "--json", status=1)
    kept = [path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert cause in done.stderr and "SECRET" not in f"{done.output}{kept}"

"""The programs that tests run. `make test` installs them."""

import os

from slabwatch.demo.servers.programs import JAVA, REDIS, Program, find

SSHD = Program("sshd", "OpenSSH's server", "openssh-server", "openssh")
TOOLS = (
    JAVA,
    REDIS,
    Program("git", "Git", "git", "git"),
    Program("openssl", "OpenSSL", "openssl", "openssl"),
    SSHD,
    Program("kcat", "kcat", "kcat"),
    Program("prometheus", "Prometheus", "prometheus", "prometheus"),
    Program("prometheus-alertmanager", "Alertmanager", "prometheus-alertmanager"),
    Program("chromium", "Chromium", "chromium"),
    Program("firefox-esr", "Firefox", "firefox-esr"),
    # Debian 12 has only the first Compose, which does not read today's files.
    Program("docker-compose", "Docker Compose", None, "docker-compose"),
)


def put_on_path():
    """Those that micromamba installed are in our cache, where no shell would look."""
    folders = [*os.get_exec_path(), *(str(path.parent) for tool in TOOLS[1:] if (path := find(tool)))]
    os.environ["PATH"] = os.pathsep.join(dict.fromkeys(folders))

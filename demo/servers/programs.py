"""Finding the programs that local servers need, and installing those that are missing where that is possible."""

import contextlib
import functools
import logging
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from slabwatch.schemas.errors import SlabwatchError

KAFKA_VERSION = "4.3.2"
_OLDEST_JAVA = 17
_INSTALL_SECONDS = 900
_GATHER_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
_APT = ("apt-get", "--quiet", "--yes", "--option", "DPkg::Lock::Timeout=120")
_log = logging.getLogger(__name__)


class Program(NamedTuple):
    """A command, with the packages that hold it in Debian and in conda-forge."""

    command: str
    title: str
    debian: str | None
    conda: str | None = None


JAVA = Program("java", f"Java {_OLDEST_JAVA} or later", "default-jre-headless", "openjdk")
MAVEN = Program("mvn", "Maven", "maven", "maven")
REDIS = Program("redis-server", "Redis", "redis-server", "redis-server")


class MissingProgramError(SlabwatchError):
    """Something that a local server needs is not here and could not be installed. The message says what to install."""


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "slabwatch"


def require(program: Program) -> Path:
    """The program's path, after installing it if need be: by apt as root, or else by micromamba into our cache."""
    if found := find(program):
        return found
    failures = []
    with _one_at_a_time():
        for install in (_install_by_apt, _install_by_micromamba):
            try:
                if not find(program):
                    install(program)
            except MissingProgramError as failure:
                failures.append(str(failure))
    if found := find(program):
        return found
    raise _missing([program], failures)


def require_all() -> None:
    """All that Kafka and Redis need. The error's first line names everything that is missing."""
    missing, reasons = [], []
    for program in (REDIS, JAVA, *([] if _jars_folder().is_dir() else [MAVEN])):
        try:
            require(program)
        except MissingProgramError as error:
            missing.append(program)
            reasons += str(error).splitlines()[1:]
    if missing:
        raise _missing(missing, reasons)
    kafka_jars()


def kafka_jars() -> Path:
    """The folder of Kafka's jars, which Maven gathers the first time."""
    jars = _jars_folder()
    if jars.is_dir():
        return jars
    java, maven = require(JAVA), require(MAVEN)
    with _one_at_a_time(), tempfile.TemporaryDirectory(dir=cache_folder()) as scratch:
        if not jars.is_dir():
            _log.info("Getting Apache Kafka %s with Maven, into %s", KAFKA_VERSION, jars)
            pom, gathered = Path(scratch, "pom.xml"), Path(scratch, "jars")
            pom.write_bytes(resources.files(__package__).joinpath("pom.xml").read_bytes())
            options = [f"-Dkafka.version={KAFKA_VERSION}", f"-DoutputDirectory={gathered}"]
            path = f"{java.parent}{os.pathsep}{os.environ.get('PATH', '')}"
            try:
                _run([maven, "--batch-mode", "--quiet", "--file", pom, *options, _GATHER_JARS], PATH=path)
            except MissingProgramError as error:
                advice = f"Let Maven reach its repository, to get Apache Kafka {KAFKA_VERSION}."
                raise MissingProgramError(f"{advice}\n{error}") from None
            gathered.rename(jars)
    return jars


def find(program: Program) -> Path | None:
    """On PATH, or else where we installed it."""
    for folders in (None, _conda_prefix(program) / "bin"):
        found = shutil.which(program.command, path=folders)
        if found and (program is not JAVA or _java_version(found) >= _OLDEST_JAVA):
            return Path(found)
    return None


def _jars_folder() -> Path:
    return cache_folder() / f"kafka-{KAFKA_VERSION}"


def _missing(programs: Sequence[Program], reasons: Sequence[str]) -> MissingProgramError:
    wanted = " and ".join(f"{program.title} (`{program.command}`)" for program in programs)
    packages = " ".join(program.debian for program in programs if program.debian)
    hint = f" On Debian or Ubuntu: sudo apt-get install {packages}" if packages else ""
    return MissingProgramError("\n".join([f"Install {wanted}.{hint}", *reasons]))


def _java_version(java: str) -> int:
    said = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    version = re.search(r'version "(\d+)', said)
    return int(version[1]) if version else 0


def _conda_prefix(program: Program) -> Path:
    return cache_folder() / "conda" / program.command


def _install_by_apt(program: Program) -> None:
    if program.debian is None or os.geteuid() != 0 or not shutil.which("apt-get"):
        return
    _log.info("Installing %s with apt", program.title)
    _update_apt_once()
    with _no_services_started():
        _run([*_APT, "install", "--no-install-recommends", program.debian], DEBIAN_FRONTEND="noninteractive")


@functools.cache
def _update_apt_once() -> None:
    # One unreachable source fails the update, and the others may well have the package.
    with contextlib.suppress(MissingProgramError):
        _run([*_APT, "update"])


@contextlib.contextmanager
def _no_services_started() -> Iterator[None]:
    """Debian starts a server as it installs it, unless this policy script forbids that. An existing policy stands."""
    policy = Path("/usr/sbin/policy-rc.d")
    if os.path.lexists(policy):
        yield
        return
    try:
        policy.write_text("#!/bin/sh\nexit 101\n")
        policy.chmod(0o755)
        yield
    finally:
        policy.unlink(missing_ok=True)


def _install_by_micromamba(program: Program) -> None:
    if program.conda is None or not shutil.which("micromamba"):
        return
    prefix = _conda_prefix(program)
    _log.info("Installing %s from conda-forge, into %s", program.title, prefix)
    channel = ["--override-channels", "--channel", "conda-forge"]
    _run(["micromamba", "create", "--yes", "--quiet", "--prefix", prefix, *channel, program.conda])


def _one_at_a_time() -> FileLock:
    return FileLock(cache_folder() / "lock")


def _run(command: Sequence[str | Path], **variables: str) -> None:
    name = Path(command[0]).name
    try:
        subprocess.run(
            command,
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=_INSTALL_SECONDS,
            check=True,
        )
    except subprocess.TimeoutExpired:
        raise MissingProgramError(f"{name} did not finish within {_INSTALL_SECONDS} s.") from None
    except subprocess.CalledProcessError as error:
        raise MissingProgramError(f"{name} failed: {error.output.decode(errors='replace').strip()[-1500:]}") from None

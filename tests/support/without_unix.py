"""Runs `slabwatch` with the modules and calls that Windows lacks taken away: `without_unix.py ARGUMENT...`."""

import asyncio
import os
import signal
import socket
import sys
import time

_MODULES = ("fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty")
_NAMES = {
    os: "chown fchmod fchown fdatasync fork getegid geteuid getgid getloadavg getpgid getuid killpg lockf mkfifo "
    "O_DIRECTORY O_NOFOLLOW O_NONBLOCK posix_fallocate pread pwrite register_at_fork sched_getaffinity sendfile "
    "setsid statvfs sync sysconf uname",
    signal: "alarm pause pthread_sigmask setitimer SIGALRM SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGUSR1 SIGUSR2",
    socket: "SO_REUSEPORT",
    time: "clock_gettime tzset",
}


def _unsupported(*_):
    raise NotImplementedError


def _files_only(path, *rest, real_open=os.open, **options):
    if os.path.isdir(path) and not options:  # noqa: PTH112 - it may be bytes
        raise PermissionError(13, "Permission denied", path)
    return real_open(path, *rest, **options)


if __name__ == "__main__":
    # These choose by the system as they are imported, and have another way on Windows.
    import concurrent.futures.thread  # noqa: F401
    import shutil

    sys.path.pop(0)
    sys.modules.update(dict.fromkeys(_MODULES))
    for module, names in _NAMES.items():
        for name in names.split():
            if hasattr(module, name):
                delattr(module, name)
    asyncio.SelectorEventLoop.add_signal_handler = _unsupported
    os.open, shutil._use_fd_functions = _files_only, False

    from slabwatch.cli.main import main

    main(prog_name="slabwatch")

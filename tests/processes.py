"""Processes that a test starts, and ends by their ids."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil


def family(pid):
    with suppress(psutil.Error):
        return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    return []


def kill(processes):
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.Error):
            found += [process] * (process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return found


def titled(processes, title):
    found = []
    for process in processes:
        with suppress(psutil.Error):
            found += [process] * " ".join(process.cmdline()).startswith(title)
    return found


@contextmanager
def started(command, environment=None, **options):
    # A shell starts background jobs with Ctrl-C ignored, which children inherit unless it is handled.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(
        command, env=os.environ | (environment or {}), text=True, start_new_session=True, **options
    )
    signal.signal(signal.SIGINT, before)
    try:
        yield process
    finally:
        if process.poll() is None:
            kill(family(process.pid))
        process.wait()


def cosim_command(*arguments):
    return [sys.executable, "-m", "cosim", *map(str, arguments)]

"""Everything that differs between Linux and Windows."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

#: What an unplugged port can raise. pyserial's own exception is an OSError.
PORT_ERRORS: tuple[type[Exception], ...]

if sys.platform == "win32":
    import msvcrt

    PORT_ERRORS = (OSError,)

    def try_lock(file: BinaryIO) -> bool:
        """Take an exclusive lock that ends with the process; False if another holds it."""
        try:
            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

    def open_pty() -> tuple[int, int, str] | None:
        """Windows has no pseudo-terminals."""
        return None

    _OWN_SESSION = {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}

else:
    import fcntl
    import termios
    import tty

    PORT_ERRORS = (OSError, termios.error)

    def try_lock(file: BinaryIO) -> bool:
        """Take an exclusive lock that ends with the process; False if another holds it."""
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def open_pty() -> tuple[int, int, str] | None:
        """A raw pseudo-terminal: its non-blocking master, its device end and that end's name."""
        try:
            master, device = os.openpty()
        except OSError:
            return None
        tty.setraw(device)
        os.set_blocking(master, False)
        return master, device, os.ttyname(device)

    _OWN_SESSION = {"start_new_session": True}


@contextmanager
def stop_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` when this process is asked to end, in place of ending it."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    # Under nohup a hang-up is ignored, and is to stay so.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda *_: stop()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def spawn_detached(arguments: Sequence[str]) -> "subprocess.Popen[bytes]":
    """Start a process that outlives this one and its terminal."""
    quiet = subprocess.DEVNULL
    process: subprocess.Popen[bytes] = subprocess.Popen(  # type: ignore[call-overload]
        arguments, stdin=quiet, stdout=quiet, stderr=quiet, **_OWN_SESSION
    )
    return process

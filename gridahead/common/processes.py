"""Child processes that cannot outlive their parent: each ends when its standard input closes."""

import io
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

from gridahead.common.errors import InputError

LOOPBACK = "127.0.0.1"
STOP_SECONDS = 10


def start_child(
    module: str,
    orders: Mapping[str, Any],
    *,
    environment: Mapping[str, str] | None = None,
    stdout: IO[bytes] | int | None = None,
    stderr: IO[bytes] | None = None,
    folder: Path | None = None,
) -> subprocess.Popen[bytes]:
    """Run `module`, which calls `read_orders`. They go through the pipe, as any user can read a command line."""
    search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path if entry)
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        env={**(os.environ if environment is None else environment), "PYTHONPATH": search_path},
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=stderr,
        start_new_session=True,  # Ctrl-C reaches the parent alone, which stops its children in order
    )
    send_orders(process, orders)
    return process


def send_orders(process: subprocess.Popen[bytes], orders: Mapping[str, Any]) -> None:
    assert process.stdin is not None
    with suppress(BrokenPipeError):  # it has died already, which its parent is about to see
        process.stdin.write(json.dumps(orders, default=str).encode() + b"\n")
        process.stdin.flush()


def kill_child(process: subprocess.Popen[bytes]) -> None:
    """End a child that hangs, at once and with whatever it has started."""
    if hasattr(os, "killpg") and process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


def how_it_ended(process: subprocess.Popen[bytes]) -> str:
    """A sentence about a child that has ended badly."""
    if process.returncode >= 0:
        return f"Its process ended with status {process.returncode}. The console's log says why."
    hint = " Check the machine's memory." if process.returncode == -9 else ""
    return f"Its process was ended by signal {-process.returncode} ({signal.strsignal(-process.returncode)}).{hint}"


def stop_children(processes: Iterable[subprocess.Popen[bytes]]) -> None:
    stopping = list(processes)
    for process in stopping:
        with suppress(BrokenPipeError):
            if process.stdin:
                process.stdin.close()
    for process in stopping:
        with suppress(subprocess.TimeoutExpired):
            process.wait(STOP_SECONDS + 2)
        process.kill()
        process.wait()


def each_order() -> Iterator[dict[str, Any]]:
    """In a child: what the parent sends. The parent's end brings SIGTERM, and soon after an exit."""
    lines: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        # Unbuffered, since a thread that waits on sys.stdin's buffer would crash the interpreter's exit.
        for line in io.FileIO(sys.stdin.fileno(), closefd=False):
            lines.put(line)
        os.kill(os.getpid(), signal.SIGTERM)
        threading.Event().wait(STOP_SECONDS)
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        yield json.loads(lines.get())


def read_orders() -> dict[str, Any]:
    """In a child that gets orders only once."""
    return next(each_order())


@contextmanager
def stopping_by(handler: Callable[..., object]) -> Iterator[None]:
    """Have Ctrl-C, `kill` and a closed terminal all call `handler`."""
    names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]  # nohup ignores SIGHUP
    handlers = {number: signal.signal(number, handler) for number in heeded}
    try:
        yield
    finally:
        for number, former in handlers.items():
            signal.signal(number, former)


def answers(port: int, host: str = LOOPBACK) -> bool:
    with suppress(OSError), socket.create_connection((host, port), timeout=1):
        return True
    return False


def free_port(host: str, port: int) -> int:
    """The port, if a server could listen there; for 0, any that is free."""
    if not 0 <= port <= 65535:
        raise InputError(f"--port {port} is not a port. Choose one from 1024 to 65535.")
    try:
        with socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            return int(probe.getsockname()[1])
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise InputError(f"Cannot listen on {host}, port {port}: {cause}. Choose another --host or --port.") from None

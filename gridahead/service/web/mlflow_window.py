"""MLflow's UI for one served site at a time, as a child process that is started when its link is followed."""

import subprocess
import threading
from pathlib import Path

import gridahead
from gridahead.common.processes import LOOPBACK, answers, free_port, read_orders, start_child, stop_children


class MlflowWindow:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: tuple[Path, int, subprocess.Popen[bytes]] | None = None

    def address(self, site_file: Path) -> str | None:
        """None while it starts. Raises ChildProcessError once if it has stopped; the next call starts it again."""
        with self._lock:
            if self._open is None or self._open[0] != site_file:
                self.close()
                port = free_port(LOOPBACK, 0)
                self._open = site_file, port, start_child(__name__, {"site": site_file, "port": port})
            _, port, process = self._open
            if process.poll() is not None:
                self.close()
                raise ChildProcessError
        return f"http://{LOOPBACK}:{port}" if answers(port) else None

    def close(self) -> None:
        if self._open:
            stop_children([self._open[2]])
        self._open = None


if __name__ == "__main__":
    gridahead.open_ui(**read_orders(), on_ready=lambda address: None)

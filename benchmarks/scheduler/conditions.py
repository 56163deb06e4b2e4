"""Where and when a benchmark ran."""

import os
import platform
from importlib.metadata import version
from pathlib import Path


def machine():
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    model = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "highspy"))
    return f"{os.cpu_count()} cores of {model}, {platform.system()}, Python {platform.python_version()}, {libraries}"


def conditions(sections):
    days, machines = (" and ".join(sorted({part[key] for part in sections.values()})) for key in ("day", "machine"))
    minutes = sum(part["wall_s"] for part in sections.values()) / 60
    load = max(part["load_average"] for part in sections.values())
    return (
        f"Measured on {days}, on {machines}.\n"
        f"It took {minutes:.1f} minutes. The load average after a section was at most {load:.1f}, its own included."
    )

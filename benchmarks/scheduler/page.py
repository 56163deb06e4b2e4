"""The measured parts of docs/benchmarks.md, each between `<!-- NAME -->` and `<!-- /NAME -->`."""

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


def fill(path, blocks):
    text = path.read_text(encoding="utf-8")
    for name, block in blocks.items():
        opens, closes = f"<!-- {name} -->", f"<!-- /{name} -->"
        if opens not in text or closes not in text:
            raise SystemExit(f"{path} has no place for a table: add the lines {opens} and {closes}.")
        text = f"{text[: text.index(opens)]}{opens}\n\n{block}\n\n{text[text.index(closes) :]}"
    path.write_text(text, encoding="utf-8")

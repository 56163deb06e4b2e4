"""A command as a process of its own, with its time and peak memory."""

import json
import os
import subprocess
import sys
import time

import yaml

# A child's peak memory starts from its parent's, so a small process stands between the benchmark and the command.
LAUNCHER = """
import json, resource, subprocess, sys
done = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print(json.dumps([done.returncode, done.stdout, usage.ru_utime + usage.ru_stime, peak_mb]))
"""


def write_site(folder, settings, inputs):
    folder.mkdir(parents=True, exist_ok=True)
    plain = json.loads(json.dumps(settings, default=lambda number: number.item()))
    (folder / "site.yaml").write_text(yaml.safe_dump(plain))
    inputs.set_axis([stamp.isoformat() for stamp in inputs.index]).to_csv(folder / "inputs.csv", index_label="time")
    return folder


def solve_command(folder, out, **environment):
    return measured_command("solve", folder, folder / "inputs.csv", "--out", out, **environment)


def measured_command(*arguments, **environment):
    command = [sys.executable, "-c", "import sys; from gridahead.cli.main import main; sys.exit(main())", *arguments]
    began = time.perf_counter()
    answer = subprocess.check_output([sys.executable, "-c", LAUNCHER, *command], env=os.environ | environment)
    wall_s = time.perf_counter() - began
    status, output, cpu_s, peak_mb = json.loads(answer)
    if status:
        raise RuntimeError(f"gridahead {arguments[0]} failed on {arguments[1]}:\n{output}")
    return {"wall_s": wall_s, "cpu_s": cpu_s, "peak_mb": peak_mb}, output

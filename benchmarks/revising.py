"""Time a revision in a running process, against the `replan` command, on a day of ucsd-music.

Usage: python benchmarks/revising.py SHARED_FOLDER
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd
from measured_sites import copy_site
from scheduler.command import measured_command

import gridahead
from gridahead.flows.revise import LiveRevisions
from gridahead.plans.reviser import Reviser
from gridahead.site.loading import load_site

DAY = "2019-10-15"


def timed(function, seconds):
    def call(*arguments):
        began = time.process_time()
        result = function(*arguments)
        seconds.append(time.process_time() - began)
        return result

    return call


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/sites")
    with TemporaryDirectory() as scratch:
        folder = copy_site(parser.parse_args().shared, "ucsd-music", Path(scratch))
        gridahead.plan(folder, date=DAY)
        site, whole_s, fitting_s = load_site(folder), [], []
        revise = timed(LiveRevisions().revise, whole_s)
        with patch.object(Reviser, "revise", timed(Reviser.revise, fitting_s)):
            for start in pd.date_range(f"{DAY} 06:00", periods=48, freq="15min", tz=site.timezone).tz_convert("UTC"):
                revise(site, start, start)
        command_s = measured_command("replan", folder, "--soc", "0.5", "--at", f"{DAY}T18:00")[0]["cpu_s"]
    for what, seconds in (
        ("the forecast and the rule", np.median(fitting_s)),
        ("with the reading of the store and the writing of the plan", np.median(whole_s)),
        ("the first revision of a plan", whole_s[0]),
        ("`replan`, as a command", command_s),
    ):
        print(f"{what}: {seconds:.3f} CPU s, {seconds / command_s:.1%} of the command")


if __name__ == "__main__":
    main()

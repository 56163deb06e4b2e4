"""Measure the scheduler against its targets, and print the tables. Exits with 1 if a target is missed."""

import argparse
import json
import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from scheduler import beside_emhass, beside_pymoo, bound, chart, compilation, conditions, gaps, kinds, scaling, speed
from scheduler.run import Run
from scheduler.tables import targets_table

SECTIONS = {
    "gaps": gaps,
    "speed": speed,
    "bound": bound,
    "emhass": beside_emhass,
    "pymoo": beside_pymoo,
    "scaling": scaling,
    "compilation": compilation,
    "kinds": kinds,
}


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--shared", type=Path, required=True, metavar="DIR", help="the folder that holds cases/ and tools/referee.py")
    add("--only", nargs="*", choices=SECTIONS, metavar="SECTION", help=f"any of {', '.join(SECTIONS)}")
    add("--quick", action="store_true", help="a few small problems, to try the benchmark")
    add("--results", type=Path, metavar="FILE", help="save raw results as JSON; with --only, its other sections stay")
    add("--emhass-env", type=Path, metavar="DIR", help="keep EMHASS's environment here, not in a temporary folder")
    add("--chart", type=Path, metavar="FILE", help="draw a picture there, once every section has results")
    arguments = parser.parse_args()
    if not any(arguments.shared.glob("cases/*/reference.json")):
        parser.error(f"--shared: {arguments.shared} has no cases/*/reference.json")
    if (arguments.only is None or "pymoo" in arguments.only) and not find_spec("pymoo"):
        parser.error('pymoo is missing: pip install -c constraints.txt -e ".[benchmarks]"')
    return arguments


def earlier_sections(arguments):
    if arguments.only is None or not arguments.results or not arguments.results.exists():
        return {}
    saved = json.loads(arguments.results.read_text())
    if saved["quick"] != arguments.quick:
        sys.exit(f"--results: quick and full results do not mix. Give another file than {arguments.results}.")
    return saved["sections"]


def measure(name, run):
    print(f"Measuring {name}", file=sys.stderr, flush=True)
    began = time.perf_counter()
    rows = SECTIONS[name].measure(run)
    return {
        "day": time.strftime("%Y-%m-%d"),
        "machine": conditions.machine(),
        "wall_s": time.perf_counter() - began,
        "load_average": os.getloadavg()[0],
        "rows": rows,
    }


def main():
    arguments = parse_arguments()
    sections = earlier_sections(arguments)
    with TemporaryDirectory() as scratch:
        emhass_env = arguments.emhass_env or Path(scratch, "emhass")
        run = Run(arguments.shared.resolve(), Path(scratch), emhass_env.resolve(), arguments.quick)
        for name in SECTIONS if arguments.only is None else arguments.only:
            sections[name] = measure(name, run)
            if arguments.results:
                arguments.results.parent.mkdir(parents=True, exist_ok=True)
                arguments.results.write_text(json.dumps({"quick": run.quick, "sections": sections}, indent=1))
            table, _ = SECTIONS[name].report(sections[name]["rows"])
            print(f"## {name}, in {sections[name]['wall_s']:.0f} s\n\n{table}\n", flush=True)
    if not sections:
        sys.exit("Nothing to show: name a section after --only, or give earlier --results.")

    reports = {name: module.report(sections[name]["rows"]) for name, module in SECTIONS.items() if name in sections}
    targets = [target for _, section_targets in reports.values() for target in section_targets]
    summary = f"{targets_table(targets)}\n\n{conditions.conditions(sections)}"
    print(f"## targets (pairs are wall / CPU time{'; a quick run proves nothing' * run.quick})\n\n{summary}")
    if arguments.chart and len(reports) == len(SECTIONS):
        chart.draw(sections, arguments.chart)
    sys.exit(not all(target.holds for target in targets))


if __name__ == "__main__":
    main()

"""What `compare`, `dispatch` and `example` share: their checks, and a study written as files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from gridahead.common.errors import InputError
from gridahead.common.files import write_json, write_text
from gridahead.flows.arguments import check_count, check_positive, checked_out
from gridahead.optim.options import Budget
from gridahead.report.study import Study

STUDY_FORMAT = 1
REPORT, SUMMARY = "report.html", "study.json"
MAX_SEEDS = 100


def checked_budget(evaluations: int | None, seconds: float | None = None) -> Budget:
    if evaluations is not None:
        check_count("--evaluations", evaluations, 1, 10**9)
    check_positive("--seconds", seconds, "a length of time", "seconds")
    return Budget(evaluations, seconds)


def checked_folder(out: str | Path, inputs: Sequence[Path], written: Sequence[str]) -> Path:
    folder = checked_out(out)
    for path in inputs:
        if path.resolve() in [folder.resolve() / name for name in written]:
            raise InputError(f"--out: the result would overwrite its own inputs, {path}. Give another folder.")
    if (folder / "plan.json").exists() or (folder / "realised.csv").exists():
        raise InputError(
            f"--out: {folder} holds a plan or a backtest, whose report would be lost. Give another folder."
        )
    return folder


def solver_list(solvers: str | Sequence[str] | None, default: Sequence[str]) -> list[str]:
    """Names may also be parted by commas."""
    names = ",".join([solvers] if isinstance(solvers, str) else solvers or default).split(",")
    return [name.strip() for name in names if name.strip()] or list(default)


def write_study(folder: Path, study: Study, tables: Mapping[str, pd.DataFrame], facts: Mapping[str, object]) -> Path:
    """Return the report's path."""
    page = study.as_page()
    for name, table in tables.items():
        text = table.to_csv(index=table.index.name is not None, float_format="%.10g", lineterminator="\n")
        write_text(folder / name, text)
    write_text(folder / REPORT, page)
    write_json(folder / SUMMARY, {**facts, "warnings": study.warnings}, STUDY_FORMAT)
    return folder / REPORT

"""The files that `init` is given: which there are, which is the tariff, and why any is not used."""

import glob
from collections.abc import Sequence
from pathlib import Path

from gridahead.common.errors import InputError
from gridahead.common.formats import listing
from gridahead.data.onboarding.prices import TypedTariff, read_tariff
from gridahead.data.onboarding.proposal import Proposed
from gridahead.data.onboarding.survey import Candidate, survey
from gridahead.data.reader.request import listed


def found_files(files: Sequence[str | Path], home: Path) -> list[Path]:
    """A folder stands for the files in it. Windows leaves patterns to the program."""
    found: list[Path] = []
    for given in [Path(file).expanduser() for file in files] or [path for path in [home / "data"] if path.is_dir()]:
        pattern = f"{glob.escape(str(given))}/**" if given.is_dir() else str(given)
        matched = [] if given.is_file() else sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
        found += [path for path in matched if path.is_file()] or ([] if given.is_dir() else [given])
    return list(dict.fromkeys(found))


def chosen_tariff(
    tariff: str | Path | None, urdb: str | Path | None, among_files: list[Path]
) -> tuple[TypedTariff, list[str]]:
    """The one that a flag names, or else the one among the files; and a warning for each other."""
    if tariff is not None and urdb is not None:
        raise InputError("--tariff and --urdb each give the whole tariff. Give one of them.")
    named = tariff if urdb is None else urdb
    if named is None and len(among_files) > 1:
        raise InputError(f"{among_files[0]} and {among_files[1]} are both tariffs. Name the site's own with --tariff.")
    if named is None and not among_files:
        return TypedTariff(), []
    file = among_files[0] if named is None else Path(named).expanduser()
    read = read_tariff(file, as_record=urdb is not None)
    return read, [f"{each} is another tariff, and is left out." for each in among_files if not each.samefile(file)]


def surveyed(files: list[Path]) -> tuple[list[Candidate], list[str]]:
    """The series in the files, and a warning for each file that cannot be read, such as a bill among the exports."""
    try:
        return survey(files), []
    except InputError:
        faults = {file: fault for file in files if (fault := _fault(file))}
        if len(faults) == len(files) or not all(file.is_file() for file in faults):
            raise
    readable = [file for file in files if file not in faults]
    return survey(readable), [f"{file} is not used, as it cannot be read: {fault}" for file, fault in faults.items()]


def _fault(file: Path) -> str:
    try:
        survey([file])
    except InputError as error:
        return str(error)
    return ""


def unused_warnings(candidates: list[Candidate], sources: dict[str, Proposed], used: set[Path]) -> list[str]:
    """One for each batch with files that are not among `used`, whose paths are resolved."""
    batches = {id(each.batch): each.batch for each in candidates}
    warnings = []
    for batch in batches.values():
        if not (names := [str(file) for file in batch.files if file.resolve() not in used]):
            continue
        reason = _why_unused([each for each in candidates if each.batch is batch], sources)
        warnings.append(f"{listing(names)} {'is' if len(names) == 1 else 'are'} not used: {reason}.")
    return warnings


def _why_unused(columns: list[Candidate], sources: dict[str, Proposed]) -> str:
    roles = [each.role for each in columns if each.role]
    by_hand = "To use it, put it in data/ and name it under `data:` in site.yaml"
    if taken := [role for role in roles if role in sources]:
        return (
            f"the data seems to be {taken[0]}, which is taken from {sources[taken[0]].batch.files[0].name}. {by_hand}"
        )
    if roles and "load" in sources and set(roles) <= {"grid", "export", "battery"}:
        return "a meter of the grid or the battery is needed only where no file has the load"
    if roles:
        return f"the data seems to be {listing(sorted(set(roles)))}, which was not chosen. {by_hand}"
    names = [each.column for each in columns if each.column]
    return f"nothing says what {f'the columns {listed(names)}' if names else 'the values'} are. {by_hand}"

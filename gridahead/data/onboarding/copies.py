"""The user's files in a new site's folder, so that it stands alone."""

import filecmp
import glob
import os
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridahead.common.errors import InputError
from gridahead.common.files import replacing
from gridahead.data.onboarding.survey import Batch


@dataclass
class Copies:
    """Gives each file its path from the site's folder. Nothing is copied before `write`."""

    home: Path
    originals: dict[Path, Path] = field(default_factory=dict)

    def of_batch(self, batch: Batch, *, has_twin: bool) -> str:
        """A source's `path`. `has_twin` says that another batch has the same columns.

        A pattern takes any file that fits it, whatever that holds. So where `also_in` can find the rest of the batch,
        which it does only after looking into each file, just the first is named.
        """
        root, files = self.home.resolve(), [file.resolve() for file in batch.files]
        if all(file.is_relative_to(root) for file in files):
            names = [file.relative_to(root).as_posix() for file in files]
            if len(names) == 1 or (not has_twin and all(name.startswith("data/") for name in names)):
                return names[0]
            pattern = _pattern(names)
            if set(glob.glob(pattern, root_dir=root)) == set(map(os.path.normpath, names)):  # noqa: PTH207
                return pattern
        inside = Path("data")
        needs_folder = (has_twin and len(files) > 1) or any(self._is_taken(inside / each.name, files) for each in files)
        if needs_folder:
            inside /= re.sub(r"[\W\d_]+", "_", files[0].stem).strip("_") or "meter"
            neighbours = [target for target in self.originals if target.parent == self.home / inside]
            if any(self.originals[target] not in files for target in neighbours):
                inside = inside.with_name(f"{inside.name}_{len(self.originals)}")
        for file in files:
            self._note(inside / file.name, file)
        return (inside / ("*" if needs_folder else files[0].name)).as_posix()

    def with_records(self, value: Any) -> Any:
        """A tariff's block, in which each URDB record is named from the site's folder."""
        if isinstance(value, dict):
            return {key: self.with_records(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(self.with_records, value))
        if not isinstance(value, Path):
            return value
        if value.resolve().is_relative_to(self.home.resolve()):
            return value.resolve().relative_to(self.home.resolve()).as_posix()
        name = f"{value.stem.strip(' ~') or 'rate'}.json"
        self._note(Path(name), value)
        return name

    def write(self) -> None:
        for target, original in self.originals.items():
            with replacing(target) as scratch:
                shutil.copyfile(original, scratch)

    def _is_taken(self, name: Path, files: list[Path]) -> bool:
        return self.originals.get(self.home / name, files[0]) not in files

    def _note(self, name: Path, file: Path) -> None:
        target = self.home / name
        other = self.originals.get(target, target)
        if other.exists() and not filecmp.cmp(other, file, shallow=False):
            raise InputError(f"{target} would be written twice, or exists with other content. Rename {file}.")
        self.originals[target] = file


def _pattern(names: list[str]) -> str:
    opening = os.path.commonprefix(names)  # noqa: RUF071 (the names' first letters, not their folder)
    return f"{glob.escape(opening.rstrip('0123456789-_'))}*{Path(names[0]).suffix}"

"""The yes-or-no choices of a site, as genes that narrow the columns of its linear programme.

A gene is OFF, ON or OPEN. An open gene leaves the programme free, which is all that most of them need: it is only
*in doubt* if the solution then falls between its two sides.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from gridahead.common.arrays import Bools, Floats, Ints
from gridahead.optim.schedule import Switching
from gridahead.optim.solvers.exact.formulation import Formulation
from gridahead.optim.solvers.exact.programme import NONE, Setting, Within, read
from gridahead.optim.solvers.exact.stores import NOISE_KW

OPEN, OFF, ON = -1, 0, 1
EVERY_STEP = -1
DECIDED = 1e-6

Bits = NDArray[np.int8]


class Genes:
    """In order: the loads and generators, the events, the charges' pieces, the meter's sides, the stores' directions,
    and their minimum powers."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation, every_step = formulation, np.arange(formulation.problem.steps)
        switches = [(choice.columns, choice.first_steps) for choice in formulation.loads.choices]
        switches += [(unit.on, every_step) for unit in formulation.units]
        pieces = [formulation.peak_columns[columns] for _, _, columns in formulation.peak_terms.choices]
        wholes = [(columns, np.full(len(columns), EVERY_STEP)) for columns in (formulation.taking_part, *pieces)]
        self._directed = [each for each in formulation.stores if (each.charging != NONE).any()]
        sides = [(formulation.exporting, formulation.either_way)]
        sides += [_where_given(each.charging) for each in self._directed]
        self._limited = limited = [each for each in formulation.stores if each.store.min_charge_kw]
        minimums = [_where_given(each.charge) for each in limited]

        self.columns, self.steps = (
            np.concatenate(part) for part in zip(*switches, *wholes, *sides, *minimums, strict=True)
        )
        self.switches = slice(0, _count(switches))
        self.wholes = slice(self.switches.stop, self.switches.stop + _count(wholes))
        self._sides = slice(self.wholes.stop, self.wholes.stop + _count(sides))
        self._minimums = slice(self._sides.stop, len(self.columns))
        self._least = np.ones(len(self.columns))
        self._least[self._minimums] = np.repeat(
            [each.store.min_charge_kw for each in limited], [len(at) for _, at in minimums]
        )
        self._most = formulation.programme.column_table()[:2, self.columns]

    def all_open(self) -> Bits:
        return np.full(len(self.columns), OPEN, np.int8)

    def with_switching(self, bits: Bits, switching: Switching) -> Bits:
        formulation, on = self._formulation, [np.zeros(0, bool)]
        for choice in formulation.loads.choices:
            runs = switching.loads_on[choice.load][choice.first_steps]
            on.append(runs & (np.cumsum(runs) <= (choice.picks or 1)))
        on += [switching.generator_on[unit.unit.name] for unit in formulation.units]
        return np.concatenate([*on, bits[self.switches.stop :]]).astype(np.int8)

    def with_runs(self, bits: Bits, runs: Mapping[str, Bools]) -> Bits:
        """With these stores on or off in each step."""
        bits, first = bits.copy(), self._minimums.start
        for each in self._limited:
            steps = np.flatnonzero(each.charge != NONE)
            if each.store.name in runs:
                bits[first : first + len(steps)] = runs[each.store.name][steps]
            first += len(steps)
        return bits

    def settings(self, bits: Bits) -> list[Setting]:
        low, high = self._most
        return [(self.columns, Within(np.where(bits == ON, self._least, low), np.where(bits == OFF, 0, high)))]

    def leanings(self, values: Floats) -> Floats:
        """For each gene, from 0 to 1, how near the solution is to its being on. NaN where either side would do."""
        formulation, at = self._formulation, self._formulation.either_way
        leanings: Floats = np.clip(values[self.columns] / self._least, 0, 1)
        sides = [_share(values[formulation.exported[at]], values[formulation.imported[at]])]
        for each in self._directed:
            share = _share(read(values, each.charge), read(values, each.discharge))
            is_under, is_over = each.outside(values)
            share[(is_under & (share < 1)) | (is_over & (share > 0))] = 0.5
            sides.append(share[each.charging != NONE])
        leanings[self._sides] = np.concatenate(sides)
        return leanings

    def in_doubt(self, bits: Bits, leanings: Floats) -> Ints:
        return np.flatnonzero((bits == OPEN) & (leanings > DECIDED) & (leanings < 1 - DECIDED))

    @staticmethod
    def completed(leanings: Floats) -> Bits:
        """The genes of a solution that leaves none in doubt."""
        return np.where(np.isnan(leanings), OPEN, leanings > 0.5).astype(np.int8)


def _where_given(columns: Ints) -> tuple[Ints, Ints]:
    steps = np.flatnonzero(columns != NONE)
    return columns[steps], steps


def _count(groups: list[tuple[Ints, Ints]]) -> int:
    return sum(len(columns) for columns, _ in groups)


def _share(one_kw: Floats, other_kw: Floats) -> Floats:
    one_kw, other_kw = (np.where(kw > NOISE_KW, kw, 0.0) for kw in (one_kw, other_kw))
    share = np.divide(one_kw, one_kw + other_kw, out=np.full(len(one_kw), np.nan), where=one_kw + other_kw > 0)
    return np.asarray(np.where((one_kw > 0) & (other_kw > 0), np.clip(share, 0.01, 0.99), share))

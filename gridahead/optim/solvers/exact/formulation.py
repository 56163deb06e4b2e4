"""The whole problem as one programme, and the way back from its columns to a schedule."""

import numpy as np

from gridahead.common.arrays import Floats, Ints
from gridahead.optim.problem import Problem
from gridahead.optim.schedule import Schedule
from gridahead.optim.solvers.exact.couplings import add_events, add_inverters
from gridahead.optim.solvers.exact.detail import Detail
from gridahead.optim.solvers.exact.programme import Programme, Setting, Term
from gridahead.optim.solvers.exact.stores import NOISE_KW, add_store
from gridahead.optim.solvers.exact.switching import add_loads, add_unit
from gridahead.optim.solvers.peak_terms import PeakTerms, piece_holding, reachable_pieces


class Formulation:
    def __init__(self, problem: Problem, detail: Detail) -> None:
        self.problem, steps, hours = problem, problem.steps, problem.step_hours
        self.programme = programme = Programme(problem.price_scale * hours)
        self.loads = add_loads(programme, problem)
        self.units = [add_unit(programme, problem, unit, detail) for unit in problem.units]
        self.stores = [add_store(programme, problem, store, detail) for store in problem.stores]
        self._sources = [unit.power for unit in self.units] + [store.discharge for store in self.stores]
        self._sinks = [store.charge for store in self.stores]

        most_demand_kw = problem.load_kw + self.loads.most_kw
        self.curtailed = programme.columns(steps, problem.renewable_kw)
        self.unserved = programme.columns(steps, np.maximum(most_demand_kw, 0), hours * problem.unserved_price)
        flexible = self.loads.most_kw > 0
        beyond_load = (1, self.unserved[flexible]), (-1, self.loads.total[flexible])
        programme.rows(int(flexible.sum()), *beyond_load, high=np.maximum(problem.load_kw[flexible], 0))
        self._add_grid(most_demand_kw)
        self._add_peaks()
        self.taking_part = add_events(programme, problem, self.imported, self._most_import_kw)
        add_inverters(
            programme, problem, self.stores, self.curtailed, self.exported, [unit.power for unit in self.units]
        )

        supply: list[Term] = [(1, columns) for columns in (self.imported, self.unserved, *self._sources)]
        use: list[Term] = [(-1, columns) for columns in (self.exported, self.curtailed, self.loads.total, *self._sinks)]
        self.balance = programme.equations(steps, *supply, *use, equal=problem.load_kw - problem.renewable_kw)

    def _add_grid(self, most_demand_kw: Floats) -> None:
        problem, programme, stores = self.problem, self.programme, self.problem.stores
        # A best schedule drops no load in order to export, unless that pays, and curtails none to import.
        spare_kw = problem.renewable_kw - np.where(
            problem.export_price < problem.unserved_price, problem.load_kw, np.minimum(problem.load_kw, 0)
        )
        inverter_kw = min((store.inverter_kw or np.inf for store in stores), default=np.inf)
        unclipped_kw = problem.wind_kw + np.minimum(problem.solar_kw, inverter_kw)
        lacking_kw = most_demand_kw - unclipped_kw * (problem.import_price >= 0)
        source_kw = sum(unit.max_kw for unit in problem.units) + sum(store.max_discharge_kw for store in stores)
        export_kw = np.clip(spare_kw + source_kw, 0, problem.max_export_kw)
        import_kw = np.clip(
            lacking_kw + sum(store.max_charge_kw * store.duty.present for store in stores), 0, problem.max_import_kw
        )
        self._most_import_kw: Floats = import_kw
        self.imported = programme.columns(problem.steps, import_kw, problem.step_hours * problem.import_price)
        self.exported = programme.columns(problem.steps, export_kw, -problem.step_hours * problem.export_price)

        # Only where export pays more than import costs would both flow at once.
        self.either_way = either = np.flatnonzero(
            (problem.export_price > problem.import_price) & (export_kw > 0) & (import_kw > 0)
        )
        self.exporting = exporting = programme.columns(count := len(either), 1, whole=True)
        imported, exported = (1, self.imported[either]), (1, self.exported[either])
        programme.rows(count, exported, (-export_kw[either], exporting), high=0)
        programme.rows(count, imported, (import_kw[either], exporting), high=import_kw[either])
        # Implied by those for whole numbers, these two make the relaxation much tighter.
        sources, sinks = ([(-1, columns[either]) for columns in side] for side in (self._sources, self._sinks))
        programme.rows(count, exported, (-spare_kw[either], exporting), *sources, high=0)
        programme.rows(count, imported, (lacking_kw[either], exporting), *sinks, high=lacking_kw[either])

    def _add_peaks(self) -> None:
        programme = self.programme
        self.peak_terms = terms = PeakTerms(float(self._most_import_kw.max()))
        for charge in self.problem.demand_charges:
            if charge.is_billed:
                terms.add(charge, reachable_pieces(charge, terms.most_kw))
        self.peak_columns = columns = np.array(
            [programme.columns(1, high, cost, whole=is_whole)[0] for cost, high, is_whole in terms.columns], np.int64
        )
        if terms.constant:
            programme.columns(1, 1, terms.constant, low=1)
        for coefficients, low in terms.rows:
            programme.add(programme.rows(1, low=low), (list(coefficients.values()), columns[list(coefficients)]))
        for cap in terms.caps:
            _, interval, lengths = np.unique(cap.interval, return_inverse=True, return_counts=True)
            means = programme.rows(len(lengths), (-1, columns[[cap.column]]), high=0)
            programme.add(means[interval], (1 / lengths[interval], self.imported[cap.steps]))

    def rounded_switches(self, values: Floats, least_share: float) -> list[Setting]:
        """A valid way to switch the loads and generators that is near `values`."""
        settings: list[Setting] = [(choice.columns, choice.rounded(values)) for choice in self.loads.choices]
        return settings + [(unit.on, unit.unit.committed(values[unit.on] > least_share)) for unit in self.units]

    def rounded_directions(self, values: Floats) -> list[Setting]:
        """The same for which way the grid and the stores flow, the events, and the piece that each charge ends in."""
        net_kw = values[self.exported] - values[self.imported]
        exporting = np.where(np.abs(net_kw) > NOISE_KW, net_kw > 0, self.problem.renewable_kw > self.problem.load_kw)
        of_stores = [setting for store in self.stores for setting in store.rounded(values)]
        gains = [event.relief_kwh(values[self.imported]) > 0 for event in self.problem.events]
        return [
            (self.exporting, exporting[self.either_way]),
            (self.taking_part, gains),
            *of_stores,
            *self.pieces_of(values[self.imported]),
        ]

    def pieces_of(self, grid_kw: Floats) -> list[Setting]:
        """The piece of each demand charge that this import ends in."""
        return [
            (
                self.peak_columns[columns],
                np.arange(len(pieces)) == piece_holding(pieces, charge.after(grid_kw).so_far_kw),
            )
            for charge, pieces, columns in self.peak_terms.choices
        ]

    def schedule(self, values: Floats) -> Schedule:
        def power_kw(columns: Ints) -> Floats:
            return np.where(values[columns] > NOISE_KW, values[columns], 0.0)

        # Power that the battery would burn is curtailed, or else not imported.
        burnt_kw = sum((store.burnt_kw(values) for store in self.stores), start=np.zeros(self.problem.steps))
        burnt_kw[burnt_kw < NOISE_KW] = 0
        spared_kw = np.clip(self.problem.renewable_kw - values[self.curtailed], 0, burnt_kw)
        on = {unit.unit.name: values[unit.on] > 0.5 for unit in self.units}
        return Schedule(
            store_kw={store.store.name: store.power_kw(values) for store in self.stores},
            grid_kw=power_kw(self.imported) - power_kw(self.exported) - (burnt_kw - spared_kw),
            curtailed_kw=power_kw(self.curtailed) + spared_kw,
            unserved_kw=power_kw(self.unserved),
            loads_on=self.loads.loads_on(self.problem, values),
            generator_kw={unit.unit.name: power_kw(unit.power) * on[unit.unit.name] for unit in self.units},
            generator_on=on,
        )

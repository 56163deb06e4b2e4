"""A problem in EMHASS's terms, and its answer in ours."""

import numpy as np

from gridahead.optim.schedule import Schedule

W_PER_KW = 1000


def request(problem, day_before):
    """For one day with throughput wear and no generator. A shed is a load that fills its window, at a greatest cost."""
    battery, loads = problem.battery, (*problem.jobs, *problem.sheds)
    run_steps = [job.run_steps for job in problem.jobs] + [s.window.stop - s.window.start for s in problem.sheds]
    wear_per_kwh = battery.wear.price_per_full_discharge / battery.capacity_kwh
    settings = {
        "optimization_time_step": round(60 * problem.step_hours),
        "set_use_pv": True,
        "compute_curtailment": True,
        "maximum_power_from_grid": W_PER_KW * problem.max_import_kw.max(),
        "maximum_power_to_grid": W_PER_KW * problem.max_export_kw.max(),
        "capacity_cost_per_kw": sum(peak.price_per_kw for peak in problem.demand_charges),
        "set_use_battery": True,
        "set_nodischarge_to_grid": False,
        "battery_nominal_energy_capacity": W_PER_KW * battery.capacity_kwh,
        "battery_charge_power_max": W_PER_KW * battery.max_charge_kw,
        # EMHASS limits discharge at the cells and prices it on the AC side; here it is the other way round.
        "battery_discharge_power_max": W_PER_KW * battery.max_discharge_kw / battery.discharge_efficiency,
        "weight_battery_discharge": wear_per_kwh / battery.discharge_efficiency,
        "battery_charge_efficiency": battery.charge_efficiency,
        "battery_discharge_efficiency": battery.discharge_efficiency,
        "battery_minimum_state_of_charge": battery.soc_min,
        "battery_maximum_state_of_charge": battery.soc_max,
        "number_of_deferrable_loads": len(loads),
        "nominal_power_of_deferrable_loads": [W_PER_KW * load.power_kw for load in loads],
        "operating_hours_of_each_deferrable_load": [steps * problem.step_hours for steps in run_steps],
        "start_timesteps_of_each_deferrable_load": [int(load.window.start) for load in loads],
        "end_timesteps_of_each_deferrable_load": [int(load.window.stop) for load in loads],
        "treat_deferrable_load_as_semi_cont": [True] * len(loads),
        "set_deferrable_load_single_constant": [not job.interruptible for job in problem.jobs]
        + [False] * len(problem.sheds),
        "deferrable_load_max_cost": [0.0] * len(problem.jobs) + [shed.penalty for shed in problem.sheds],
    }
    if battery.inverter_kw:
        limits = dict.fromkeys(("inverter_ac_output_max", "inverter_ac_input_max"), W_PER_KW * battery.inverter_kw)
        settings |= {"inverter_is_hybrid": True, **limits}
    settings["minimum_power_of_deferrable_loads"] = [0.0] * len(loads)
    for vehicle in _vehicles(problem):
        settings["number_of_deferrable_loads"] += 1
        for key, value in _as_load(vehicle).items():
            settings[key].append(value)
    state = {"soc_init": battery.soc_initial, "soc_final": battery.soc_final}
    if problem.demand_charges:
        state["current_period_peak"] = W_PER_KW * problem.demand_charges[0].so_far_kw
    return {"settings": settings, "state": state, "day": _forecasts(problem), "day_before": _forecasts(day_before)}


def _vehicles(problem):
    return [store for store in problem.stores if not store.is_battery]


def _as_load(vehicle):
    """One visit, as a load whose power may vary."""
    ((steps, visit),) = vehicle.visits()
    needed_kwh = (visit.soc_final - visit.soc_initial) * visit.capacity_kwh / visit.charge_efficiency
    return {
        "nominal_power_of_deferrable_loads": W_PER_KW * visit.max_charge_kw,
        "minimum_power_of_deferrable_loads": W_PER_KW * visit.min_charge_kw,
        "operating_hours_of_each_deferrable_load": needed_kwh / visit.max_charge_kw,
        "start_timesteps_of_each_deferrable_load": steps.start,
        "end_timesteps_of_each_deferrable_load": steps.stop,
        "treat_deferrable_load_as_semi_cont": False,
        "set_deferrable_load_single_constant": False,
        "deferrable_load_max_cost": 0.0,
    }


def _forecasts(problem):
    return {
        "load_w": (W_PER_KW * problem.load_kw).tolist(),
        "solar_w": (W_PER_KW * problem.renewable_kw).tolist(),
        "import_price": problem.import_price.tolist(),
        "export_price": problem.export_price.tolist(),
    }


def schedule(problem, columns):
    kw = {name: np.array(watts) / W_PER_KW for name, watts in columns.items()}
    loads = enumerate((*problem.jobs, *problem.sheds))
    vehicles = enumerate(_vehicles(problem), len(problem.jobs) + len(problem.sheds))
    return Schedule(
        store_kw={"battery": -kw["P_batt"]} | {each.name: kw[f"P_deferrable{index}"] for index, each in vehicles},
        grid_kw=kw["P_grid"],
        curtailed_kw=kw["P_PV_curtailment"],
        unserved_kw=np.zeros(problem.steps),
        loads_on={load.load: kw[f"P_deferrable{index}"] > load.power_kw / 2 for index, load in loads},
        generator_kw={},
        generator_on={},
    )

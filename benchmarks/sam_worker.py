"""Runs in PySAM's own environment: sam_worker.py < REQUEST > ANSWER, both JSON.

The request holds a battery, a year of load and solar power, and the forecast to use. The answer holds the battery's AC
power, positive on charge, and its SOC at the end of each step.
"""

import json
import sys

import PySAM
from PySAM import Battery

FORECASTS = {"look-ahead": 0, "look-behind": 1}
PEAK_SHAVING = 0
CELL_VOLTS, CELL_AH, CELLS_IN_SERIES = 4.0, 2.5, 100


def ideal_cells(battery):
    """A flat voltage, and no losses, heat or ageing, as in gridahead's model."""
    return {
        "batt_voltage_choice": 1,
        "batt_voltage_matrix": [[0, CELL_VOLTS + 0.001], [100, CELL_VOLTS - 0.001]],
        "batt_Vnom_default": CELL_VOLTS,
        "batt_Qfull": CELL_AH,
        "batt_resistance": 1e-6,
        "cap_vs_temp": [[-20, 100], [60, 100]],
        "batt_calendar_choice": 0,
        "batt_lifetime_matrix": [[depth, cycles, 100 - cycles / 1e6] for depth in (20, 100) for cycles in (0, 1e6)],
        "batt_minimum_modetime": 0,
        "batt_minimum_SOC": 100 * battery["soc_min"],
        "batt_maximum_SOC": 100 * battery["soc_max"],
        "batt_initial_SOC": 100 * battery["soc_initial"],
    }


def bank(battery):
    """All the losses are in the converter."""
    volts = CELL_VOLTS * CELLS_IN_SERIES
    strings = round(1000 * battery["capacity_kwh"] / volts / CELL_AH)
    charge_kw_dc = battery["max_charge_kw"] * battery["charge_efficiency"]
    discharge_kw_dc = battery["max_discharge_kw"] / battery["discharge_efficiency"]
    return {
        "batt_computed_bank_capacity": battery["capacity_kwh"],
        "batt_computed_series": CELLS_IN_SERIES,
        "batt_computed_strings": strings,
        "batt_ac_dc_efficiency": 100 * battery["charge_efficiency"],
        "batt_dc_ac_efficiency": 100 * battery["discharge_efficiency"],
        "batt_power_charge_max_kwac": battery["max_charge_kw"],
        "batt_power_discharge_max_kwac": battery["max_discharge_kw"],
        "batt_power_charge_max_kwdc": charge_kw_dc,
        "batt_power_discharge_max_kwdc": discharge_kw_dc,
        "batt_current_charge_max": 1000 * charge_kw_dc / volts,
        "batt_current_discharge_max": 1000 * discharge_kw_dc / volts,
        "batt_replacement_option": 0,
    }


def dispatch(request):
    model, forecast = Battery.default("CustomGenerationBatteryCommercial"), FORECASTS[request["forecast"]]
    model.assign(
        {
            "Lifetime": {"analysis_period": 1, "system_use_lifetime_output": 0},
            "Load": {"load": request["load_kw"], "crit_load": [0] * len(request["load_kw"])},
            "SystemOutput": {"gen": request["solar_kw"]},
            "BatteryCell": ideal_cells(request["battery"]),
            "BatterySystem": bank(request["battery"]),
            "BatteryDispatch": {
                "batt_dispatch_choice": PEAK_SHAVING,
                "batt_dispatch_load_forecast_choice": forecast,
                "batt_dispatch_wf_forecast_choice": forecast,
                "batt_dispatch_auto_can_gridcharge": 1,
                "batt_dispatch_auto_can_charge": 1,
                "batt_dispatch_charge_only_system_exceeds_load": 0,
            },
        }
    )
    model.execute(0)
    return {
        "version": PySAM.__version__,
        "battery_kw": [-kw for kw in model.Outputs.batt_power],
        "soc": [percent / 100 for percent in model.Outputs.batt_SOC],
    }


if __name__ == "__main__":
    json.dump(dispatch(json.load(sys.stdin)), sys.stdout)

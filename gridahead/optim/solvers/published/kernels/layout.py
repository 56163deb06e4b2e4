"""A problem, and the schedule being scored, as the compiled code reads them."""

from typing import NamedTuple

from gridahead.optim.compiled import Array, record_type

# Who makes an offer of supply, if not the generator of that number.
RENEWABLE, UNSOLD, UNDER_CAP, ABOVE_CAP, UNSERVED = range(-5, 0)


PLANT = record_type(
    "step_hours max_charge_kw max_discharge_kw charge_efficiency discharge_efficiency capacity_kwh min_kwh max_kwh "
    "initial_kwh final_kwh shortfall_price full_cycle_price cycle_exponent highest_cap_kw tolerance_kwh",
    "first_start_gene first_shed_gene first_unit_gene cap_gene",
)
STEP = record_type(
    "load_kw renewable_kw free_kw max_import_kw max_export_kw import_price export_price discharge_price held_kw",
    "orders",
)
PIECE = record_type("power_kw", "job first_step choices run_steps")
SHED = record_type("power_kw penalty", "first_step end_step")
UNIT = record_type("min_kw max_kw start_cost stop_cost", "min_up_steps min_down_steps initially_on held_steps")
PEAK = record_type("price_per_kw so_far_kw")
OFFER = record_type("price width_kw", "owner")
STATE = record_type(
    "demand_kw minimum_kw maximum_kw least_kw most_kw floor_kwh ceiling_kwh battery_kw grid_kw", "taken_by_job"
)


class Model(NamedTuple):
    plant: Array  # one record
    steps: Array
    pieces: Array  # a job that runs in one piece, or each step of one that is interruptible
    sheds: Array
    units: Array
    cost_at_minimum: Array  # [unit, step], per hour
    offers: Array  # [step, order, rank]; a second merit order serves where export pays more than import costs
    peaks: Array
    billing_interval: Array  # [peak, step]
    wear_level: Array  # at even steps of SOC


class Work(NamedTuple):
    """The repaired schedule of the last candidate."""

    states: Array  # one for each step
    starts: Array  # of the pieces
    on: Array  # [unit, step]
    energy_kwh: Array  # at the start, and at the end of each step
    turns: Array  # room for the rainflow count, as is the next
    wear_slope: Array

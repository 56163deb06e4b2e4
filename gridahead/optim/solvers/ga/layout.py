"""The arrays that the compiled search reads (`Model`) and writes (`Work`, `Population`)."""

from typing import Any, NamedTuple

import numpy as np

from gridahead.optim.compiled import Array, record_type

Records = Any  # an array of one of the record types below; kernels read its fields as attributes

# The kinds of row in a chromosome. A row is a bit for each step of its window.
BLOCK_JOB, SPLIT_JOB, SHED, GENERATOR, METER_SIDE, OUTSIDE_LIMITS = range(6)

# A step's `switches` has a bit for each generator that is on, and these two.
EXPORTING = 1 << 40  # where export pays more than import costs, the step trades at the export price
OUTSIDE = 1 << 41  # a battery that started outside its limits is still there, and only moves towards them

LINEAR_WEAR, DEPTH_WEAR, RAINFLOW_WEAR = range(3)

KW_PER_UNIT = 2.0**-24  # flexible load is summed in whole units, so that undoing a move restores it exactly
NO_CAP_KW = 1e15
SHADOW_SLOTS = 8
WIDEST_REACH = 24
MOST_PLANES = 200
UNPRICED = 1e9  # times the money that changes hands: what the first caps are taken to cost, so that any others win


PLANT = record_type(
    "step_hours unserved_price shortfall_price risk_weight money_scale power_scale_kw most_import_kw "
    "capacity_kwh min_kwh max_kwh final_kwh tolerance_kwh max_charge_kw max_discharge_kw "
    "charge_efficiency discharge_efficiency full_cycle_price cycle_exponent",
    "wear_kind starts_low starts_outside span_steps worst_count needs_corridor",
)
STEP = record_type(
    "import_price export_price max_import_kw max_export_kw above_cap_price unserved_price",
    "peak interval_first interval_end",
)
OUTLOOK = record_type("load_kw renewable_kw spill_price")
MINIMUM = record_type("power_kw cost_per_hour")
PIECE = record_type("price width_kw", "switch")
PEAK = record_type("price_per_kw so_far_kw")
ROW = record_type(
    "start_cost stop_cost",
    "kind first end offset run_steps power_units switch min_up min_down initially_on held_steps tickets",
)
GENE = record_type("cost", "key")

STATE = record_type(
    "gene_cost", "random key first end flips touched strayed ticket_count epoch salt scored history_length"
)
SETTING = record_type("", "flexible_units switches units_before switches_before is_touched")
OFFER = record_type("price width_kw")
CURVE = record_type("cap_kw lowest_kw cost_per_hour lowest_price", "flexible_units switches segments discharging")
COURSE = record_type(
    "wear_rate wear_offset cap_kw stored_kwh floor_price ceiling_price energy_value cap_price "
    "low_energy_value low_cap_price high_energy_value high_cap_price settled_energy_value settled_cap_price",
    "holder",
)
CAP = record_type("trial_kw settled_kw kept_kw aim_kw pivot_kw price_below best_kw saving_per_kw")
PLANE = record_type("energy_value cap_price")
SLICE = record_type("price width_kwh", "step")
OUTCOME = record_type("cost weight settled_weight")
FLIP = record_type("", "row step")
SHADOW = record_type("cost", "flexible_units switches epoch")
MEMO = record_type("cost", "key")
CORRIDOR = record_type("cost next_cost level next_level change_cost")
PROGRESS = record_type("cost", "scored")


class Model(NamedTuple):
    plant: Records  # one record: the battery, and all else that does not change with time
    steps: Records
    outlook: Records  # scenario × step
    minimums: Records  # step × generator
    pieces: Records  # step × the generators' output above their minimums, cheapest first
    peaks: Records
    cap_ends: Array  # these two are as in `cap_encoding.Caps`
    master: Array
    rows: Records
    genes: Records  # what each bit costs when set, and its share of the chromosome's hash
    wear_level: Array  # at even steps of SOC from 0 to 1


class Work(NamedTuple):
    """One island's scratch space, which holds the chromosome that is being changed."""

    state: Records  # one record
    bits: Array
    best_bits: Array
    energy_kwh: Array  # scenario × (step + 1)
    caps: Records  # scenario × peak
    settings: Records  # what the bits make of each step
    curves: Records  # (scenario + a spare) × step
    segments: Records  # (scenario + a spare) × step × segment
    offers: Records
    course: Records  # scenario × step
    queue: Records
    outcomes: Records
    flips: Records
    touched: Array
    tickets: Array
    shadows: Records  # step × slot
    memo: Records
    series: Array  # three spare rows of (step + 1) numbers
    turns: Array
    corridor: Records
    choices: Array  # step × corridor state
    history: Records
    table: Array  # the programme of `joint_caps`, with room for its planes
    owners: Array
    planes: Records  # plane × step


class Population(NamedTuple):
    cost: Array  # infinite until the member has been scored
    bits: Array
    energy_kwh: Array
    cap_kw: Array


class Breeding(NamedTuple):
    """`GaSettings`, as the compiled search takes them."""

    moves_per_ticket: float
    temperature: float
    crossover_rate: float
    response_rate: float
    compound_rate: float
    patience: int
    max_children: int
    seeded: int  # how many of the first members start from the bits that they hold
    resolution: float  # of the battery's path, as a share of its range


def new_work(model: Model, seed: int) -> Work:
    scenarios, steps = model.outlook.shape
    most_segments = model.pieces.shape[1] + 6
    planes = min(20 + 15 * len(model.peaks), MOST_PLANES) if len(model.master) else 0
    work = Work(
        state=np.zeros(1, STATE),
        bits=np.zeros(len(model.genes), np.uint8),
        best_bits=np.zeros(len(model.genes), np.uint8),
        energy_kwh=np.zeros((scenarios, steps + 1)),
        caps=np.zeros((scenarios, len(model.peaks)), CAP),
        settings=np.zeros(steps, SETTING),
        curves=np.zeros((scenarios + 1, steps), CURVE),
        segments=np.zeros((scenarios + 1, steps, most_segments), OFFER),
        offers=np.zeros(most_segments, OFFER),
        course=np.zeros((scenarios, steps), COURSE),
        queue=np.zeros(steps * most_segments, SLICE),
        outcomes=np.zeros(scenarios, OUTCOME),
        flips=np.zeros(16 * steps + 16, FLIP),
        touched=np.zeros(steps, np.int64),
        tickets=np.zeros(int(model.rows["tickets"].sum()), np.int64),
        shadows=np.zeros((steps, SHADOW_SLOTS), SHADOW),
        memo=np.zeros(1 << 15, MEMO),
        series=np.zeros((3, steps + 1)),
        turns=np.zeros((2, steps + 2), np.int64),
        corridor=np.zeros(4 * WIDEST_REACH + 1, CORRIDOR),
        choices=np.zeros((steps, 2 * WIDEST_REACH + 1), np.int8),
        history=np.zeros(512, PROGRESS),
        table=np.zeros((len(model.master) + planes, model.master.shape[1])),
        owners=np.zeros(model.master.shape[1], np.int64),
        planes=np.zeros((planes, steps), PLANE),
    )
    work.state["random"] = seed
    work.state["gene_cost"] = model.rows["stop_cost"] @ model.rows["initially_on"]  # with every bit off
    work.curves["switches"] = -1  # matches no setting, so every curve is built on first use
    work.course["cap_kw"] = NO_CAP_KW
    return work

"""What the API takes and gives. Fields may be added, but none is ever taken away."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import AliasChoices, AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field

from gridahead.flows.results import Run
from gridahead.plans.overrides import Override
from gridahead.service.live.action_log import Action
from gridahead.service.live.setpoint import Setpoint
from gridahead.site.values import Fraction, Moment


def _not_a_switch(typed: Any) -> Any:
    if isinstance(typed, bool):
        raise ValueError("a state of charge is a number, like 0.55")
    return typed


Soc = Annotated[Fraction, BeforeValidator(_not_a_switch)]
Measured = Annotated[float, Field(allow_inf_nan=False)]


class Answer(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Marked(Answer):
    stale: bool
    why_stale: str | None


class SiteState(Marked):
    id: str
    name: str
    timezone: str
    plan_day: date | None
    """The day of the newest plan, which `stale` is about."""
    last_run: Run | None
    failure: Run | None
    """The first of `failures`."""
    failures: list[Run] = []
    """Those that no later run has made good: that of planning first, then those of `retrain` and `tune`."""


class Health(Answer):
    status: Literal["ok", "degraded"]
    stale: list[str]
    """The ids of the sites whose newest plan is stale."""
    failed: list[str]
    troubled: list[str] = []
    """The ids of the live sites that have a problem with a reading, the broker, the disk or their equipment."""


class Savings(Answer):
    day: date
    planned: float | None
    """After wear, as the day-ahead plan expected; null if the day was never planned whole."""
    realised: float | None
    """After wear, on the measured day; null until the measurements have passed it. Days add up to the month."""
    planned_net: float | None = None
    """`planned`, with the change in the battery's energy valued; null too for a plan that did not value it."""
    realised_net: float | None = None
    """`realised`, with the change in the battery's energy valued."""
    provisional: bool = False
    """True while measurements or prices are missing. The day is settled again when they come."""
    rests_on: list[str] = []
    """Whatever stands in for a measurement or a price in `realised`, in words."""


class PlanAnswer(Marked):
    day: date
    plan: dict[str, Any]
    """The content of plan.json."""
    schedule: list[dict[str, str | float | None]]
    """The rows of schedule.csv."""


class Instruction(Marked):
    time: datetime
    until: datetime
    """The end of the plan's step."""
    battery_kw: float
    """The power to set, positive on charge."""
    follows_meter: bool
    """True if `battery_kw` is the plan's rule at the given `soc` and `net_load_kw`; false if it is the planned mean."""
    planned_soc: float | None
    """At the end of the step."""
    planned_grid_kw: float
    curtailed_kw: float
    loads_kw: dict[str, float]
    """Each flexible load's power; 0 is off."""
    generators_kw: dict[str, float]
    batteries_kw: dict[str, float] = {}
    """Each named battery's part of `battery_kw`."""
    vehicles_kw: dict[str, float] = {}
    """Positive on charge."""
    heat_stores_kw: dict[str, float] = {}
    """Electric power."""
    planned_levels: dict[str, float | None] = {}
    """Of each named store at the end of the step, by its column of schedule.csv. Null for a vehicle that is away."""
    floors: dict[str, float] = {}
    """By the same names: a store that is under this level should charge, whatever its planned power."""


class LiveReading(Answer):
    value: float | None
    """In kW, or as a fraction. Null while it has a fault."""
    age_seconds: float | None
    fault: str | None


class LiveState(Answer):
    is_live: bool
    """Whether the site has a broker, or readings have been posted since `serve` started."""
    connected: bool | None
    """Null for a site with no broker."""
    why: str
    setpoint: Setpoint | None
    readings: dict[str, LiveReading]
    problems: list[str]
    controls: list[Override]
    log: list[Action]
    """The last orders, the newest first."""


class Order(Answer):
    model_config = ConfigDict(extra="forbid")
    until: Moment
    """On the site's clock, unless it has an offset."""
    soc: Soc | None = None


class Done(Answer):
    detail: str


class Replan(Answer):
    model_config = ConfigDict(extra="forbid")
    soc: Soc | None = None


class SocReport(Answer):
    model_config = ConfigDict(extra="forbid")
    soc: Soc
    time: AwareDatetime | None = None
    """When it was read. Default: now."""


class StoreReport(Answer):
    model_config = ConfigDict(extra="forbid")
    soc: Soc | None = Field(None, validation_alias=AliasChoices("soc", "level"))
    """For a heat store, its level. It may also be sent as `level`."""
    plugged_in: bool | None = None
    """For a vehicle."""
    time: AwareDatetime | None = None
    """When it was read. Default: now."""

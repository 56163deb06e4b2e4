"""What happens within the day."""

from gridahead.site.values import Duration, Section


class Control(Section):
    replan_every: Duration | None = None

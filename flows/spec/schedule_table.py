"""The [schedule] table of a spec."""

from dataclasses import dataclass
from typing import Any
from zoneinfo import available_timezones

from modesweep.flows.spec.inputs import naming
from modesweep.flows.spec.mistakes import SpecError, match_name, read_table
from modesweep.flows.spec.quantities import is_bare, read_quantity


@dataclass(frozen=True)
class Schedule:
    """Either `cron`, read in `timezone`, or `every` so many seconds."""

    cron: str | None = None
    timezone: str = "UTC"
    every: float | None = None


def read_schedule(given: Any) -> Schedule:
    table = read_table(given, optional=("cron", "timezone", "every"))
    if ("cron" in table) == ("every" in table):
        raise SpecError("give either cron or every")
    timezone = str(table.get("timezone", "UTC"))
    if timezone != "UTC":
        timezone = match_name("timezone", timezone, sorted(available_timezones()))
    if "cron" in table:
        return Schedule(cron=_read_cron(table["cron"]), timezone=timezone)
    with naming("every"):
        seconds = read_quantity(table["every"], "s")
        if is_bare(table["every"]) or seconds < 1:
            raise SpecError('expected a time of at least 1 s with its unit, such as "6 h"')
    return Schedule(every=seconds, timezone=timezone)


def _read_cron(given: Any) -> str:
    from datetime import datetime

    from cronsim import CronSim, CronSimError

    cron = " ".join(str(given).split())
    try:
        if len(cron.split()) != 5:
            raise CronSimError("expected five fields: minute, hour, day, month and weekday")
        CronSim(cron, datetime(2000, 1, 1))
    except CronSimError as error:
        raise SpecError(f"cron: cannot read '{cron}': {error}") from None
    return cron

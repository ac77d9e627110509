"""The time zone of a column, as a name that a pickle can hold and that pandas can read."""

import contextlib
import datetime
from typing import Any

from .columns import split_missing


def zones_of(values: Any) -> list[Any]:
    """The zone of a column's dtype, or those of its values. Times without one give none."""
    dtype = getattr(values, "dtype", None)
    if zone := getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None):
        return [zone]
    present = split_missing(values, "")[0]
    if present.dtype != object:
        return []
    zones = (getattr(value, "tzinfo", None) for value in present)
    return list({id(zone): zone for zone in zones if zone is not None}.values())


def zone_name(values: Any, what: str) -> str | None:
    import pandas as pd

    names = set(map(_name, zones_of(values)))
    if not names:
        return None
    with contextlib.suppress(KeyError, ValueError, TypeError):
        (name,) = names
        if pd.DatetimeTZDtype(tz=name).tz is not None:
            return name
    cause = "several time zones or offsets" if len(names) > 1 else "a time zone without a name"
    raise ValueError(
        f"{what} has {cause}, so its local time at a new point is unknown. Give it one named "
        "zone, as with pd.to_datetime(column, utc=True).dt.tz_convert('Europe/Paris')."
    )


def _name(zone: Any) -> str:
    if isinstance(zone, str):
        return zone
    if key := getattr(zone, "key", None) or getattr(zone, "zone", None):  # zoneinfo and pytz
        return str(key)
    if file := getattr(zone, "_filename", None):
        return f"dateutil/{file.rpartition('zoneinfo/')[2]}"
    offset = zone.utcoffset(None)  # None unless it is fixed
    is_readable = offset is not None and not offset % datetime.timedelta(minutes=1)
    return str(datetime.timezone(offset)) if is_readable else ""

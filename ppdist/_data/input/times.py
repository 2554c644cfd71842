"""Convert times from their Python, pandas or text forms to numpy's datetime64 and timedelta64.

numpy holds a time as a 64-bit count of ticks, and joins two types in the finer tick without looking
for overflow: beside one nanosecond, the year 9999 wraps round to 1816. So times that come one by
one are kept apart by type (`grouped_by_type`), or checked after they are joined (`joined`).
"""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

# Only text of this form is left to numpy's parser, which takes any leading digits for the year, be
# they "20240601" or the "01" of "01-06-24".
TEXT_THAT_NUMPY_READS = re.compile(r"\d{4}|[+-]?\d{4,6}-\d\d([-T ].*)?|now|today", re.I)
# A duration of more days than this is held in milliseconds, as microseconds would overflow int64.
MOST_DAYS_IN_MICROSECONDS = 10**8


def as_numpy_time(item: Any) -> Any:
    """A Python or pandas time as numpy's, in UTC if it has a zone. Anything else is unchanged."""
    if hasattr(type(item), "asm8"):
        return item.asm8
    if isinstance(item, datetime.datetime) and (offset := item.utcoffset()) is not None:
        return np.datetime64(item.replace(tzinfo=None)) - np.timedelta64(offset)
    if isinstance(item, datetime.date):
        return np.datetime64(item)
    if not isinstance(item, datetime.timedelta):
        return item
    if abs(item.days) > MOST_DAYS_IN_MICROSECONDS:
        return np.timedelta64(item // datetime.timedelta(milliseconds=1), "ms")
    return np.timedelta64(item)


def parse_time(text: str) -> np.datetime64:
    """An ISO 8601 date or time, with or without its hyphens."""
    if text.strip().lower() in ("", "nat"):
        return np.datetime64("NaT", "s")
    try:
        if TEXT_THAT_NUMPY_READS.fullmatch(text.strip()):
            return np.datetime64(text.strip())
        return as_numpy_time(datetime.datetime.fromisoformat(text))
    except ValueError:
        raise ValueError(
            f'{str(text)!r} is not an ISO 8601 time; write it as "2024-06-01" or "2024-06-01T12:30"'
        ) from None


def without_zone(values: Any) -> Any:
    """A pandas column with a time zone as datetime64 in UTC. Anything else is unchanged."""
    if not hasattr(type(values), "dtype") or getattr(values.dtype, "tz", None) is None:
        return values
    return np.asarray(values, dtype=values.dtype.base)


def has_unit(dtype: np.dtype) -> bool:
    """Whether a time type names its tick, as "m8[s]" does and "m8" does not."""
    return np.datetime_data(dtype)[0] != "generic"


def in_even_units(times: np.ndarray) -> np.ndarray:
    """The times, in days if they were in months or years, whose lengths vary."""
    uneven = np.datetime_data(times.dtype)[0] in ("Y", "M")
    return times.astype(times.dtype.kind + "8[D]") if uneven else times


def grouped_by_type(times: Sequence[Any]) -> Iterator[tuple[list[int], np.ndarray]]:
    """For each numpy type among some scalars, their positions and an array of them."""
    positions = defaultdict(list)
    for position, time in enumerate(times):
        positions[np.asarray(time).dtype].append(position)
    for group in positions.values():
        yield group, np.array([times[position] for position in group])


def joined(times: Sequence[Any], name: str) -> np.ndarray:
    """numpy dates, or durations, as one array with their finest tick. Overflow is an error."""
    groups = [(rows, in_even_units(group)) for rows, group in grouped_by_type(times)]
    result = np.empty(len(times), np.result_type(*(group.dtype for _, group in groups)))
    for rows, group in groups:
        if has_unit(group.dtype) and group.dtype != result.dtype:
            ticks = group.view(np.int64) * (tick_of(group.dtype) / tick_of(result.dtype))
            beyond = (np.abs(ticks) >= 2.0**63) & ~np.isnat(group)
            if beyond.any():
                raise ValueError(
                    f"{name} mixes {result.dtype} with {group[beyond][0]}, which that type cannot "
                    f'hold; convert all to one unit, as with np.array({name}, "{group.dtype}")'
                )
        result[rows] = group
    return result


def tick_of(dtype: np.dtype) -> np.timedelta64:
    """The least step of a datetime64 or timedelta64 type."""
    return np.ones(1, "m" + dtype.str[2:])[0]

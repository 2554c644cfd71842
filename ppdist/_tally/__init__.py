"""The sample reduced to sorted buckets. Nothing after this stage touches the raw data."""

from .counting import count, count_by_sorting
from .tally import Tally

__all__ = ["Tally", "count", "count_by_sorting"]

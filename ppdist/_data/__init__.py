"""From any container to sorted buckets. Nothing after this package sees the raw data.

1. `input` checks the caller's values and options, and reads the values in blocks of float64.
2. `tally` counts those blocks into sorted buckets.
"""

"""Data that are never in memory at once: streams of chunks, and Dask collections.

In go **chunks**, which are parts of one column, in any order. Each is tallied by itself into a
**subtotal**: a tally with the axis that its offsets are on (`subtotal`). Two subtotals add up to
another of bounded size, and out comes the fit of the grand total.

A `Sketch` adds chunks as they arrive (`sketch`). Dask calls its chunks **partitions**, and their
subtotals are added as a tree, on the workers (`dask_collections`).

A sum is exact while the distinct values are few. After that, neighbouring buckets are joined, and
the order of the chunks has a slight effect on the fit.
"""

"""Data that are never in memory at once: streams of chunks, and Dask collections."""

"""From partitions to a density: project each run, blend, and add the tails."""

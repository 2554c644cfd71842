"""From a tally's buckets to an estimate. Start at `pipeline`, and then read `methods/default`.

| Package | Turns | Into |
|---|---|---|
| `ties` | A tally | A rounding step, atoms, and the rest with its repeats discounted |
| `cells` | A tally | Adjoining intervals with counts, and the ends beyond them |
| `guide` | Cells | A smooth first estimate |
| `partition` | Cells | The runs of cells that each get one polynomial |
| `assembly` | Partitions | Projected polynomials, mixed, with tails and the sample's moments |
| `domain` | Stages that work on a line | The same on a line, an open-ended line or a circle |
| `estimate` | A density and facts about its sample | One record, its JSON, and back |
| `common_step` | Integers on a step | Their sites along it, and the estimate of those back |
| `methods` | A tally, through the stages above | A density |
"""

"""An estimate as a person sees it.

- In words: `description` writes the repr and the summary. `summaries` has their words for fits of
  histograms and quantiles, and `notation` chooses the digits.
- In pictures: `plotting` draws the range that `view` chooses, over the data that `observed` reads.
  It also makes the small picture that a notebook shows above the summary.
"""

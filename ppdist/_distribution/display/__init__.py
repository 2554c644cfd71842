"""An estimate as a person sees it.

- In words: `description` writes the repr and the summary, with `notation` for the digits.
- In pictures: `plotting` draws the part that `view` finds worth showing, and `notebook` puts a
  small picture above the summary.
"""

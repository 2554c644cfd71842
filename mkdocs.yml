site_name: ppdist
site_description: Turn a sample into a scipy distribution
theme:
  name: readthedocs
  highlightjs: false
nav:
  - Guide:
      - A first fit: index.md
      - Coming from scipy: migrating.md
      - Kinds of data: data.md
      - Markov chains and time series: chains.md
      - Lifetimes and censored data: lifetimes.md
      - Quantiles and histograms: summaries.md
      - Scores and risk measures: scores.md
      - Many fits at once: arrays.md
      - The band of the density: band.md
      - Arithmetic: arithmetic.md
      - Priors for PyMC and NumPyro: priors.md
      - Transforming features: transformer.md
      - Large data: large-data.md
  - Reference:
      - API reference: api.md
      - Solvers: solvers.md
      - File format: format.md
      - Benchmarks: benchmarks.md
  - Internals:
      - How it works: method.md
      - The paper: paper.md
      - Glossary: glossary.md
      - Contributing: contributing.md
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., solvers]
          options:
            docstring_style: numpy
            docstring_options:
              warn_missing_types: false
            heading_level: 3
            inherited_members: true
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

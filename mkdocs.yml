site_name: tgnq
site_description: Two-way grouped network quantile autoregression
use_directory_urls: false
exclude_docs: |
  hooks.py
  api_page.py
  __pycache__/
hooks: [docs/hooks.py]
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [site.css]

nav:
  - Home: index.md
  - route.md
  - Vignettes:
      - vignettes/getting_started.md
      - vignettes/is_it_real.md
      - vignettes/forecasting.md
      - vignettes/stocks.md
      - vignettes/own_data.md
      - vignettes/from_r.md
      - vignettes/weibo.md
      - vignettes/simulations.md
  - Manual:
      - formulas.md
      - data.md
      - networks.md
      - estimation.md
      - diagnostics.md
      - inference.md
      - results.md
      - forecasting.md
      - dynamics.md
      - connectedness.md
      - simulation.md
      - files.md
      - cli.md
      - r.md
  - Reference:
      - evidence.md
      - mathematics.md
      - performance.md
      - api.md
      - architecture.md

markdown_extensions:
  - admonition
  - tables
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            extensions: [docs/api_page.py]
            filters: ["!^_"]
            heading_level: 3
            line_length: 72
            members_order: source
            merge_init_into_class: false
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

site_name: FairRide
strict: true
use_directory_urls: false  # so that site/index.html opens without a server

# Paths are from the repository's root: see docs/site_layout.py.
nav:
  - Home: README.md
  - Start:
      - docs/install.md
      - docs/tutorial.md
      - docs/model.md
  - Environments:
      - docs/environment.md
      - docs/executors.md
      - docs/spatial.md
      - docs/working-day.md
      - docs/rendering.md
      - docs/ecosystem.md
  - Agents:
      - docs/training.md
      - docs/evaluation.md
      - docs/clusters.md
  - Data:
      - docs/your-city.md
      - docs/calibration.md
      - docs/data-formats.md
  - Measurements:
      - docs/results.md
      - docs/paper-results.md
      - docs/performance.md
  - Reference:
      - docs/api.md
      - docs/compatibility.md
      - Examples: examples
      - CHANGELOG.md
      - CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [docs/site_layout.py]
exclude_docs: |
  site_layout.py
  __pycache__/

theme:
  name: readthedocs
  highlightjs: false  # it would come from another host, so Pygments colours the code instead

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents]
          options:
            filters: ["!^_", "^__call__$"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

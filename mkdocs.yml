site_name: FairRide
strict: true
use_directory_urls: false  # so that site/index.html opens without a server

# Paths are from the repository's root: see docs/site_layout.py.
nav:
  - Home: README.md
  - Manual:
      - docs/getting-started.md
      - docs/model.md
      - docs/environments.md
      - docs/dispatchers.md
      - docs/behaviour.md
      - docs/training.md
      - docs/pair-scoring.md
      - docs/benchmark.md
      - docs/results.md
      - docs/findings.md
      - docs/your-city.md
      - docs/data-formats.md
      - docs/paper.md
      - docs/performance.md
      - docs/faq.md
      - docs/api.md
      - docs/compatibility.md
  - Project:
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

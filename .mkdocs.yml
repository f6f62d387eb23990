# View the manual with: mkdocs serve -f .mkdocs.yml
site_name: rbftune
site_dir: build/site
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3

nav:
  - index.md
  - Guide:
      - first-run.md
      - decisions.md
      - automatic.md
      - composing.md
      - choosing-parts.md
      - kernels.md
      - richer.md
      - validation.md
      - experiments.md
      - model.md
      - simulators.md
      - large-data.md
      - sparse.md
      - coming-from.md
      - ecosystem.md
      - plugins.md
  - Shell and files:
      - cli.md
      - files.md
      - maps.md
      - model-files.md
  - Background:
      - method.md
      - sera.md
      - benchmarks.md
      - architecture.md
  - API:
      - reference.md
  - changelog.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      toc_depth: 4

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/signatures.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_labels: false
            members_order: source
            filters: ["!^_(?!_call__)"]
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            unwrap_annotated: true

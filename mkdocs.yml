# `make docs` builds the manual into build/site. The API pages are read from the docstrings in build/view.
site_name: sagittal
site_description: Experiments on the morphological symmetries of robots
site_dir: build/site
use_directory_urls: false   # so that the site also opens from the disk
exclude_docs: __pycache__/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

nav:
  - Start:
      - index.md
      - tutorial.md
      - concepts.md
  - Guides:
      - Your robot:
          - robots.md
          - imperfect-robots.md
      - Your data:
          - regression.md
          - recordings.md
          - bags.md
          - checks.md
          - simulator.md
      - Contacts:
          - contact-data.md
          - stance.md
      - Your code:
          - networks.md
          - extending.md
          - lightning.md
          - using-models.md
      - Reinforcement learning:
          - rl.md
          - rl-tasks.md
      - Many runs:
          - clusters.md
          - reports.md
  - Results:
      - results.md
      - benchmarks.md
      - robot-survey.md
  - Reference:
      - reference.md
      - architecture.md
      - Python:
          - api/symmetry.md
          - api/robots.md
          - api/nn.md
          - api/models.md
          - api/datamodules.md
          - api/experiments.md
          - api/rl.md

theme:
  name: material
  font: false   # nothing is fetched from elsewhere
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/view]
          options:
            allow_inspection: false
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            filters: ["!^_", "!^on_", "!^extra_repr$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list

site_name: agvshop
site_description: Schedules a flexible job shop together with its battery-powered vehicles
strict: true
use_directory_urls: false  # so that the site also works from a folder, with no server
hooks: [docs/site.py]
exclude_docs: |
  /site.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - { name: mermaid, class: mermaid, format: !!python/name:pymdownx.superfences.fence_code_format }

plugins:
  - search
  - mkdocs-jupyter:
      include: ["*.ipynb"]
      include_source: true
      cache: false
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            docstring_options: { warn_missing_types: false }
            filters: ["!^_", "!^(kernels_for|kernels_within|altered|solve_with|starter)$"]
            heading_level: 2
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - terms.md
  - Planning: [your-shop.md, rules.md, files.md, planners-day.md, floor-reports.md, commands.md]
  - Research: [python.md, model.md, methods.md, learning.md, experiments.md, benchmarks.md]
  - Notebooks:
      - notebooks/prove-a-toy.ipynb
      - notebooks/gap-report.ipynb
      - notebooks/hgwoa-variant.ipynb
      - notebooks/rule-and-policy.ipynb
      - notebooks/makespan-and-energy.ipynb
  - CHANGELOG.md
  - Code: [reference.md, architecture.md]

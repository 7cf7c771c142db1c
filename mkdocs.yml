site_name: lblnav
site_description: Simulate, replay and judge underwater long-baseline acoustic navigation
strict: true
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
extra_css:
  - style.css
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences  # shows the title="..." of a block
  - toc:
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 3
nav:
  - index.md
  - tutorial.md
  - How to:
      - logs.md
      - accuracy.md
      - studies.md
      - fleets.md
      - planning.md
      - steering.md
      - calibration.md
      - learning.md
      - live.md
      - navigator.md
      - plugins.md
      - fix.md
      - export.md
  - Reference:
      - commands.md
      - scenario.md
      - casts.md
      - coordinates.md
      - files.md
      - figures.md
      - report.md
      - limits.md
      - api.md
  - Theory:
      - simulation.md
      - rays.md
      - estimators.md
      - inertial.md
      - least-squares.md
      - validation.md
  - The project:
      - performance.md
      - architecture.md

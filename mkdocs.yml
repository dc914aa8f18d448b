site_name: boats
site_description: Forecast many time series by combining models
use_directory_urls: false # so that the built site opens from a folder

theme:
  name: material
  font: false # the pages load nothing from another host
  features: [navigation.sections, content.code.copy]

nav:
  - Overview: index.md
  - Getting started: repository/README~md.md
  - tutorial.md
  - Guide:
      - your-data.md
      - input.md
      - experts.md
      - rules.md
      - quantiles.md
      - hubs.md
      - totals.md
      - evaluation.md
      - risk.md
      - report.md
      - command-line.md
      - workflows.md
      - monitoring.md
      - store.md
      - clusters.md
  - reference.md
  - Background:
      - method.md
      - accuracy.md
      - speed.md
  - Development:
      - architecture.md
      - Contributing: repository/CONTRIBUTING~md.md

not_in_nav: /repository/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - tools/site_links.py

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

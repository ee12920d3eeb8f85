site_name: shareability
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            members_order: source
nav:
  - index.md
  - tutorial.md
  - How to:
      - data.md
      - riders.md
      - dispatch.md
      - live.md
      - fleet.md
      - queries.md
      - proof.md
      - stored-days.md
      - cluster.md
      - platforms.md
      - storage.md
  - Inputs:
      - trip-files.md
      - rounded-records.md
      - traces.md
      - zones.md
      - maps.md
      - checks.md
  - The method:
      - method.md
      - travel-times.md
      - matching.md
      - triples.md
      - packing.md
      - impacts.md
      - studies.md
      - paper.md
  - Reference:
      - glossary.md
      - options.md
      - tables.md
      - report.md
      - api.md
      - performance.md
  - Changing the code:
      - architecture.md
      - adding-a-rule.md
      - development.md

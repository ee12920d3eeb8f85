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
  - Guides:
      - data.md
      - board-paper.md
      - riders.md
      - larger-rides.md
      - demand.md
      - live.md
      - dispatch.md
      - sizing.md
      - fleet.md
      - impacts.md
      - queries.md
      - proof.md
      - paper.md
      - cluster.md
      - storage.md
  - Reference:
      - method.md
      - glossary.md
      - options.md
      - tables.md
      - report.md
      - api.md
      - trip-files.md
      - rounded-records.md
      - traces.md
      - zones.md
      - maps.md
      - checks.md
      - performance.md
  - Internals:
      - architecture.md
      - travel-times.md
      - matching.md
      - policies.md
      - adding-a-rule.md
      - development.md

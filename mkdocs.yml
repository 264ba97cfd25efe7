site_name: Podline
site_description: Plan bus lines run by electric modular units or battery buses
site_dir: out/site
use_directory_urls: false  # so that the site opens from a folder

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

hooks: [docs/front_page.py]
exclude_docs: |
  *.py
  __pycache__/
watch: [README.md, src]

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            show_if_no_docstring: true
            filters: ["!^_"]
            members_order: source
            line_length: 90

nav:
  - Podline: index.md
  - Tutorials:
      - tutorial-units.md
      - tutorial-timetable.md
  - Using Podline:
      - import-trips.md
      - import.md
      - import-ridership.md
      - solving.md
      - report.md
      - report-trips.md
      - compare.md
      - transition.md
      - studies.md
      - late-running.md
      - python.md
  - Reference:
      - model.md
      - case-format.md
      - plan-format.md
      - trips.md
      - api.md
      - benchmarks.md
  - How it works:
      - method.md
      - bound.md
      - method-trips.md
      - timetable.md
      - paper.md
  - Changing Podline:
      - layout.md
      - adding-a-rule.md

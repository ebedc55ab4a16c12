site_name: ogl_ext
theme: readthedocs
strict: true
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
hooks: [scripts/front_page.py]
nav:
  - Overview: index.md
  - Start:
      - tutorial.md
      - platforms.md
      - switching.md
  - Use:
      - pathways.md
      - evidence.md
      - design.md
      - background.md
      - validation.md
      - summary-statistics.md
      - eqtls.md
      - models.md
      - command-line.md
      - formats.md
      - large-data.md
  - Look up:
      - reference.md
      - details.md
  - How it works:
      - method.md
      - benchmarks.md
      - experiments.md
      - architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

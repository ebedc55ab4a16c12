site_name: ogl_ext
theme: readthedocs
strict: true
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
hooks: [scripts/site_hooks.py]
nav:
  - Overview: index.md
  - platforms.md
  - Guides:
      - tables.md
      - rna-seq.md
      - cohort.md
      - single-cells.md
      - biobank.md
      - summary-statistics.md
      - eqtls.md
      - paper.md
  - Going further:
      - results.md
      - checks.md
      - design.md
      - models.md
  - Look up:
      - command-line.md
      - formats.md
      - reference.md
      - details.md
  - How it works:
      - statistics.md
      - method.md
      - benchmarks.md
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

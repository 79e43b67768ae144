site_name: Wolfepack
site_description: Continuous submodular maximization on large graphs
use_directory_urls: false
strict: true
validation:
  anchors: warn
  omitted_files: warn
exclude_docs: "*.py\n__pycache__/"
hooks: [docs/reference.py]

theme:
  name: material
  font: false  # The site fetches nothing from elsewhere.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    primary: blue grey

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [platform, solvers, datasets, cluster, dashboards]
          options:
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - Wolfepack: index.md
      - concepts.md
      - tutorial-allocation.md
      - tutorial-solver.md
  - Problems:
      - running.md
      - objectives.md
      - constraints.md
      - datasets.md
      - formats.md
  - Solving:
      - solvers.md
      - auto.md
      - certificates.md
      - referee.md
      - extending.md
  - Experiments:
      - sweeps.md
      - suites.md
      - results.md
      - report.md
      - paper.md
  - At scale:
      - sharding.md
      - cluster.md
      - scaling.md
      - performance.md
  - Reference:
      - reference/commands.md
      - reference/names.md
      - reference/functions.md
      - reference/objectives.md
      - reference/constraints.md
      - reference/solvers.md
      - architecture.md

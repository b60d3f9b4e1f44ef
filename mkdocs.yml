site_name: cjko
# The site works from a folder, and loads nothing from elsewhere.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: |
  source/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [core, sweep]
          options:
            # Some docstrings describe several arguments in one line.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            show_source: false
            show_root_heading: true
nav:
  - index.md
  - Studies: [sweeps.md, mlflow.md, own_solver.md, comparing.md, tuning.md, cluster.md]
  - Planning: [planning.md, decisions.md, data.md]
  - Mathematics: [model.md, solvers.md, bound.md, benchmarks.md, paper.md]
  - Reference: [settings.md, api.md, glossary.md, development.md]

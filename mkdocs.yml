# `make docs` builds the manual into site/. Any warning fails the build.
site_name: hrlri
strict: true
use_directory_urls: false  # so that site/index.html also opens without a server
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from another host
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            group_by_category: false
            members: false
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Overview: index.md
  - Start:
      - start/tutorial.md
      - start/gallery.md
      - start/upgrading.md
  - How to:
      - how-to/accuracy.md
      - how-to/choosing-a-method.md
      - how-to/continuing.md
      - how-to/notebooks.md
      - how-to/running-studies.md
      - how-to/scanning.md
      - how-to/clusters.md
      - how-to/archives.md
      - how-to/adding-a-scheme.md
      - how-to/paper.md
  - Reference:
      - reference/problems.md
      - reference/expressions.md
      - reference/sample-files.md
      - reference/solution.md
      - reference/norms.md
      - reference/observables.md
      - reference/methods.md
      - reference/studies.md
      - reference/scans.md
      - reference/figures.md
      - reference/results.md
      - reference/commands.md
      - reference/limits.md
      - reference/store-format.md
      - reference/python-api.md
      - reference/validation.md
      - reference/performance.md
      - reference/glossary.md
  - How it works:
      - how-it-works/cells.md
      - how-it-works/fourier.md
      - how-it-works/hr-front.md
      - how-it-works/error-estimate.md
      - how-it-works/tolerance-search.md
      - how-it-works/references.md
      - how-it-works/timing.md
      - architecture.md

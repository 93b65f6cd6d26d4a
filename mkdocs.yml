site_name: uqdura
site_description: Surrogate models and uncertainty quantification for the durability of reinforced concrete
use_directory_urls: false
strict: true

theme:
  name: material
  font: false  # the system's fonts, so that the manual asks nothing of the network
  features: [navigation.sections, navigation.footer, navigation.top, content.code.copy, search.highlight, toc.follow]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey, accent: blue}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey, accent: blue}
extra_css: [assets/manual.css]
extra_javascript: [assets/tables.js]

# tests/test_site.py checks that the pages and the navigation match.
validation:
  nav: {omitted_files: info, not_found: info}
  links: {anchors: warn}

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
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false, returns_multiple_items: false}
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            show_signature_annotations: true
            separate_signature: true
            signature_crossrefs: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_", "!^[A-Z_]+$"]

nav:
  - Start:
      - Install and first answers: index.md
      - methods.md
  - Guide:
      - inputs.md
      - own-model.md
      - external.md
      - distributions.md
      - sensitivity.md
      - reliability.md
      - surrogates.md
      - decisions.md
      - options.md
      - codes.md
      - files.md
      - measurements.md
      - extent.md
      - study.md
      - app.md
      - running.md
  - Models:
      - models/index.md
      - models/mixes.md
      - models/fib.md
      - models/life-365.md
      - models/propagation.md
      - models/carbonation-coupled.md
      - models/carbonation-ternary.md
      - models/carbonation-simplified.md
      - models/chloride-transport.md
      - models/chloride-engineering.md
      - models/moisture.md
      - models/corrosion-beam.md
      - models/climate.md
  - Trust:
      - verification.md
      - against-measurements.md
      - performance.md
      - limits.md
  - Reference:
      - api.md
      - reference/inputs.md
      - reference/models.md
      - reference/distributions.md
      - reference/sensitivity.md
      - reference/reliability.md
      - reference/surrogates.md
      - reference/decisions.md
      - reference/measurements.md
      - reference/studies.md
      - reference/common.md
      - formats.md
      - architecture.md

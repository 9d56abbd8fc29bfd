site_name: xsff-qc
site_description: Find the hidden symmetries of a quantum lattice model.
strict: true
use_directory_urls: false  # so that the pages open from the disk
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false  # the site loads nothing from other hosts
  icon:
    logo: material/hexagon-multiple-outline
  features: [navigation.sections, navigation.footer, content.code.copy]
extra:
  generator: false
extra_css: [site.css]
hooks: [docs/typeset.py]

markdown_extensions:
  - tables
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members: false
            separate_signature: true
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial:
      - From terms to a group: tutorial.md
      - When plateaus mislead: misleading-plateaus.md
      - Gallery: gallery.md
  - How to:
      - Write your own model: own-model.md
      - Bring your own circuit: own-circuit.md
      - Find the operators: certificate.md
      - Run random circuits: random-circuits.md
      - Plan a measurement: planning.md
      - Run on a device: devices.md
      - Resume and spread a run: long-runs.md
      - Upgrade: upgrading.md
  - The method:
      - Plateaus: method.md
      - Exact spectra: exact.md
      - Proving the group: proof.md
      - Tolerance and near misses: tolerance.md
      - Operators that are no products: nonproduct.md
      - The symmetry of a period: period-symmetries.md
      - How the answer is decided: decision.md
      - The bootstrap: bootstrap.md
      - Circuits: circuits.md
      - Randomized measurements: measurement.md
      - Limits: limits.md
      - Departures from the paper: paper.md
  - Reference:
      - Commands: commands.md
      - Protocol file: protocol.md
      - Python: python.md
      - API: api.md
      - Report: report.md
      - Stored formats: formats.md
      - Plateau file: plateau-file.md
      - Providers and export: providers.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md

site_name: modesweep
site_description: Parameter sweeps of microwave and accelerator structures, with an error on every number
site_dir: build/site
use_directory_urls: false  # so that the site also works from a folder, with no server
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  /scripts/
not_in_nav: |
  /source/
hooks:
  - docs/scripts/site_links.py
theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from elsewhere
extra_css: [site.css]
markdown_extensions:
  - codehilite: { noclasses: true, guess_lang: false }

nav:
  - Home: index.md
  - Tutorials:
      - Choose a cell: tutorial.md
      - Build a structure: tutorial_structure.md
  - How to:
      - Write a spec: specs.md
      - Derive, tune and differentiate: tuning.md
      - Read designs from a table: design_tables.md
      - Interpolate a dense scan: interpolation.md
      - Run a sweep: running.md
      - Query, plot and export: results.md
      - Use pandas and xarray: pandas_and_xarray.md
      - Map the fields: fields.md
      - Find gradient and wake: structures.md
      - Keep results current: service.md
      - Deploy: deployment.md
      - Write a model: writing_a_model.md
  - Models:
      - All models: models/index.md
      - Disk-loaded:
          - models/iris_accelerating.md
          - models/iris_waveguide.md
          - models/iris_synchronous.md
          - models/iris_structure.md
          - models/iris_cavities.md
          - models/iris_aperture_field.md
      - Elliptical:
          - models/elliptical_accelerating.md
          - models/elliptical_waveguide.md
          - models/elliptical_synchronous.md
          - models/elliptical_cavity.md
      - Other structures:
          - models/diaphragm_resonator.md
          - models/ring_waveguide.md
          - models/ribbed_waveguide.md
          - models/slot_cavities.md
          - models/slot_response.md
          - models/plate_radiation.md
          - models/plate_total_loss.md
          - models/waveguide_pulse.md
  - Reference:
      - Conventions: conventions.md
      - Python: python.md
      - Commands: commands.md
      - Store format: store_format.md
      - Slot system: slot_system.md
      - Glossary: glossary.md
  - Explanation:
      - Methods: methods.md
      - Accuracy: accuracy.md
      - Published cells: published.md
      - Architecture: architecture.md
      - Benchmarks: benchmarks.md

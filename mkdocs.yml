site_name: uqdura
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Guide: [inputs.md, sensitivity.md, reliability.md, surrogates.md, decisions.md, measurements.md, study.md, running.md]
  - Models:
      - models/index.md
      - models/fib.md
      - models/carbonation-coupled.md
      - models/carbonation-ternary.md
      - models/carbonation-simplified.md
      - models/chloride-transport.md
      - models/chloride-engineering.md
      - models/moisture.md
      - models/corrosion-beam.md
      - models/climate.md
  - Trust: [verification.md, performance.md, limits.md]
  - Reference: [api.md, formats.md, architecture.md]

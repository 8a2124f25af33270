- id: deriv
  name: deriv
  description: Check the matrix algebra in LaTeX, Markdown, notebooks, reStructuredText and docstrings
  entry: deriv check --quiet
  language: python
  files: (?i)\.(tex|ltx|md|markdown|rmd|qmd|txt|ipynb|rnw|rst|py)$
  exclude: (^|/)((requirements|constraints)[\w.-]*|CMakeLists)\.txt$
  # One call gets all files, so that a chapter is checked once, with its main file.
  require_serial: true

- id: deriv
  name: deriv
  description: Check the matrix algebra in LaTeX, Markdown and notebooks
  entry: deriv check --quiet
  language: python
  files: (?i)\.(tex|md|rmd|qmd|ipynb)$
  # One call gets all files, so that a chapter is checked once, with its main file.
  require_serial: true

format: jb-book
root: book/index
parts:
  - caption: The paper
    chapters:
      - file: notebooks/introduction
      - file: notebooks/background
      - file: notebooks/setup
      - file: notebooks/optimal_rule
      - file: notebooks/revenue_regimes
      - file: notebooks/fixed_rule
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/methods
      - file: book/api

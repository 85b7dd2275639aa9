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
      - file: notebooks/channel_comparisons
      - file: notebooks/illustrations
      - file: book/conclusion
  - caption: The appendices
    chapters:
      - file: notebooks/appendix_privacy
      - file: notebooks/appendix_incentives
      - file: notebooks/appendix_duality
      - file: notebooks/appendix_experiments
  - caption: Reference
    chapters:
      - file: notebooks/replication
      - file: book/notation
      - file: book/methods
      - file: book/api

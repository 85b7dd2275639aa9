format: jb-book
root: book/index
parts:
  - caption: The paper
    chapters:
      - file: notebooks/introduction
      - file: notebooks/background
      - file: notebooks/setup
      - file: book/results
        sections:
          - file: notebooks/optimal_rule
          - file: notebooks/payments
          - file: notebooks/revenue_regimes
          - file: notebooks/fixed_rule
          - file: notebooks/hierarchical
          - file: notebooks/channel_comparisons
      - file: notebooks/illustrations
      - file: book/conclusion
  - caption: Beyond the paper
    chapters:
      - file: notebooks/exact_payments
      - file: notebooks/financing
      - file: notebooks/best_noise
        sections:
          - file: notebooks/irregular_prior
          - file: notebooks/gaussian_privacy
      - file: notebooks/real_case
      - file: notebooks/your_project
        sections:
          - file: notebooks/private_vote
      - file: notebooks/correlation
      - file: notebooks/other_assumptions
  - caption: Appendices and supplement
    chapters:
      - file: notebooks/appendix_privacy
      - file: notebooks/appendix_incentives
      - file: notebooks/appendix_duality
      - file: notebooks/appendix_experiments
      - file: notebooks/appendix_audit
      - file: notebooks/supplement_payments
      - file: notebooks/supplement_hierarchy
      - file: book/supplement
  - caption: Run and teach
    chapters:
      - file: book/running
      - file: book/running_a_round
      - file: notebooks/classroom
      - file: book/exercises
  - caption: Reference
    chapters:
      - file: notebooks/replication
      - file: book/paper_map
      - file: book/notation
      - file: book/methods
      - file: book/own_channel
      - file: book/survey_files
      - file: book/api
      - file: book/bibliography

format: jb-book
root: book/index
parts:
  - caption: Before you start
    chapters:
      - file: book/primer
      - file: book/method
  - caption: The five papers
    chapters:
      - file: notebooks/zaman2011
      - file: notebooks/huo2013
      - file: notebooks/plsq_education
      - file: notebooks/xiao2018
      - file: notebooks/habte
  - caption: The five together
    chapters:
      - file: notebooks/comparison
      - file: notebooks/oscillation
      - file: notebooks/education
  - caption: The record
    chapters:
      - file: book/claims
      - file: book/results
      - file: book/errata
        sections:
          - file: book/errata-zaman2011
          - file: book/errata-huo2013
          - file: book/errata-plsq_education
          - file: book/errata-xiao2018
          - file: book/errata-habte
      - file: book/cite
      - file: book/downloads
      - file: book/references
  - caption: Manual
    chapters:
      - file: book/rerun
      - file: book/sixth-paper
      - file: book/check
      - file: book/theorems
      - file: book/model-file
      - file: book/sbml
      - file: book/analyse
      - file: book/explorer
      - file: book/api
      - file: book/ledger
      - file: book/speed
      - file: book/build

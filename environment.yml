# For conda and Binder. It installs the whole lock; `make book` installs only what the book needs.
name: smokelib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
      - -e .

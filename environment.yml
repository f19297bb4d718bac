# For conda and Binder. Untested: `make book` is the tested route, and installs the same lock.
name: smokelib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
      - -e .

name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # `make wheel` clones this checkout
      - uses: actions/setup-python@v6
        with:
          # `make wheel` tries the wheel on each. The last is the default.
          python-version: |
            3.15
            3.14
            3.13
            3.12
            3.11
      - uses: mamba-org/setup-micromamba@v2 # fetches the Pythons of Windows and Arm
      - run: .ci/run

  # The newest NumPy and SciPy do not install on Python 3.11.
  newest:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.x"
      - run: make test

  free-threaded:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14t"
      - run: ci/free-threaded.sh python

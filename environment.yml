# conda env create -f environment.yml && conda activate stochdom
# The packages come from pyproject.toml at the versions in the lock, just as with `make`.
name: stochdom
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - -c requirements.txt
      - -e .

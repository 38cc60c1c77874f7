# conda env create -f environment.yml && conda activate hrlri && snakemake --cores all
name: hrlri
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt  # the same pins that make installs
      - --editable .

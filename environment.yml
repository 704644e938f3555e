# The same dependencies as pyproject.toml; a test keeps the two in step. Then: pip install --no-deps .
name: betaband
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - h5py>=3.11
  - hatchling>=1.26
  - highspy>=1.10
  - ipykernel>=6.29
  - jinja2>=3.1.6
  - matplotlib>=3.9
  - meshio>=5.3.5
  - nbclient>=0.10
  - netcdf4>=1.7
  - numpy>=2.4.5
  - openpyxl>=3.1
  - pandas>=2.3.3
  - psutil>=6.0
  - pydantic>=2.11
  - pypdfium2>=4.30
  - pytest>=8
  - pytest-xdist>=3.6
  - pyyaml>=6.0.3
  - scikit-learn>=1.5
  - scipy>=1.15
  - snakemake>=9.27,<10
  - snakemake-executor-plugin-cluster-generic>=1.0.9
  - snakemake-executor-plugin-slurm>=2.8
  - threadpoolctl>=3.5

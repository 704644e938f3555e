# The studies that plain `snakemake` runs, each into results/<name>/. README.md describes a study file.
studies:
  - studies/six_bar_truss.yaml

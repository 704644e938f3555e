checkpoint model_files:
    """Wait for the rules that make a study's files. What these hold decides which further files are read."""
    input:
        files_to_wait_for,
    output:
        touch(at("work/inputs/{digest}")),
    localrule: True


rule all:
    input:
        [at(name).format(study=study) for study in STUDIES.names for name in RESULT_FILES],

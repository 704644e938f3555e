"""Bounds on what a user's file may ask for. Each lies well above real use; docs/limits.md lists them."""

FILE_BYTES = 20_000_000
TABLE_BYTES = 500_000_000  # of a table of runs, or of a workbook once unpacked
NESTING = 50
VALUES = 2_000_000  # in one YAML file, with its aliases expanded
EXPRESSION_CHARACTERS = 50_000
EXPANDED_TERMS = 100_000  # in one expression, with the steps of `let` written out
VARIABLES = 2_000
TEST_RESULTS = 100_000  # of one variable
DISCRETE_VALUES = 10_000
TRAINING_RUNS = 1_000_000
SAMPLES = 10**10
DESIGN_POINTS = 10_000
SITUATIONS = 200  # of a calibration
BATCH_JOBS = 20_000
TIME_STEPS = 2_000
INTENSITIES = 100
FIELD_POINTS = 200_000
FIELD_TERMS = 2_000  # of all fields together
SAMPLED_FIELD_POINTS = 20_000  # of a field that is worked out for every sample, as when a limit state reads it
TIME_MARGIN = 1.5
"""A job's time limit over the time that its runs are expected to take, since runs far in the tails take longer."""

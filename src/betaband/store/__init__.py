"""The evaluation cache: every finished run, kept under the model's fingerprint and its input values."""

"""What backends share to run outside programs and users' code: processes, templates and reading output."""

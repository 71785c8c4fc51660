"""A training run, and the jobs that prepare, check and time one."""

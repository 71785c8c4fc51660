"""What a compiled step would cost on a TPU slice, without one."""

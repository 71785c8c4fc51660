"""The machine under a run: hosts, locks, leases, GPU settings, the compile cache and the allocator."""

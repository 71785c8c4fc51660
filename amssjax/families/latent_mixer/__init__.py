"""The latent mixer: one pass finds the direct sound and the reverb of every source."""

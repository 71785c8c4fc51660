"""Multi-source diffusion (Mariani et al., 2023): a denoiser of stems, and the samplers around it."""

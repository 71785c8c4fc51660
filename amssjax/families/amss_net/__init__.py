"""AMSS-Net (Choi et al., 2021), which reads a description and edits the mixture itself."""

"""Separation of two sources in the tokens of a codec: LQ-VAE and LASS (Mancusi, 2023, chapter 3)."""

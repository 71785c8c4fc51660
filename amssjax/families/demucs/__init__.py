"""The first Demucs (Défossez et al., 2019)."""

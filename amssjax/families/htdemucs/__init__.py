"""Hybrid Transformer Demucs (Rouard, Massa and Défossez, 2023)."""

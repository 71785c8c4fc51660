"""Conv-TasNet (Luo and Mesgarani, 2019)."""

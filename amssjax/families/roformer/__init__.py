"""BS-RoFormer (Lu et al., 2023) and Mel-Band RoFormer (Wang et al., 2023)."""

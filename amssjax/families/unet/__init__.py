"""The U-Nets of Choi's thesis: TFC-TDF, the conditioned U-Nets and LaSAFT."""

"""What decides whether work is current: DVC's stages, fingerprints and the fit cache."""

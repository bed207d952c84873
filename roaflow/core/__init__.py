"""What every kind of subject shares: claims, proofs, the parts of plugins, and `Kind`. It names no kind."""

"""The prover by boxes."""

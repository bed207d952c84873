"""The check of any equations, box by box. `docs/boxes-proof.md` has the argument."""

"""The equations that a claim is about, with their limits and ranges. A check trusts these."""

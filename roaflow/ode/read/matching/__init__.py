"""Whether a certificate is about a given model: to the bit, or but for how its numbers were rounded."""

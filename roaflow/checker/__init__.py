"""The certificate format and the exact checks. This is all that a proof has to trust."""

"""The flow that a claim is about, and its Lyapunov function. A check trusts these."""

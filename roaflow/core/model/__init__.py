"""What any claim is about: a subject, its ranges, and a Lyapunov function. A check trusts these."""

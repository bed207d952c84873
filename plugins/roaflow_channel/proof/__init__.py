"""The search for a proof about the Navier-Stokes equations in a channel."""

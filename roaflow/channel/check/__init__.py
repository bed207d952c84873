"""The check of a proof for the Navier-Stokes equations. It keeps the letters of the manual's proof."""

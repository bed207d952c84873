"""The files of flows and of velocity fields, and the comparison of a proof with its model."""

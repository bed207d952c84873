"""The theorem and the overview of a flow."""

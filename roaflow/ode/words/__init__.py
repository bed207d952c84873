"""The theorem, the overview, the figures and the exported code for equations."""

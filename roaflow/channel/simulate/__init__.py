"""The linear equations of a flow, and what they say of it. None of this is a proof."""

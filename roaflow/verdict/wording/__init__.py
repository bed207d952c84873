"""The words for systems, and for what was proved of them."""

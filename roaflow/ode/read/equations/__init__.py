"""From typed equations to a system."""

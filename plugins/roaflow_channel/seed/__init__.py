"""The simulation of a channel flow, and the search for its minimal seed."""

"""The provers, and what methods need to pose a search. None of it is trusted."""

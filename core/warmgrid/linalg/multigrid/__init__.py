"""Multigrid: the V-cycle, and the coarse levels that it runs on."""

"""Estimands that suit any space, and those of a bounded one."""

"""Mirror tables and equivariant models for rsl_rl."""

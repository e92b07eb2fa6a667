"""The table of types as pairs, for the rollout check."""

from sagittal import declarations

TYPES = {name: (kind.field, kind.keys) for name, kind in declarations.TYPES.items()}

"""When a finished run is not what it was meant to be. Imports no PyTorch, since reports ask too."""

EQUIVARIANCE_LIMIT = 1e-3  # rounding in float32 gives some 1e-6


def broken_equivariance(error: float | None, meant_equivariant: bool) -> str | None:
    """What to tell the user, if anything."""
    if not meant_equivariant or error is None or error <= EQUIVARIANCE_LIMIT:
        return None
    return (
        f"meant to be equivariant, and its equivariance error is {error:.2g}. "
        "sagittal.nn.check_equivariance names the layer at fault."
    )

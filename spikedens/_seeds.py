"""Random streams that belong to a unit."""

import hashlib


def seed_of(unit: str, random_state: int) -> int:
    """A seed from the unit's name, which no order or choice of units can change."""
    return int.from_bytes(hashlib.sha256(ascii((random_state, unit)).encode()).digest()[:8])

"""One message for each usual fault in an argument."""


def require(value: object, name: str, wanted: str, attribute: str) -> None:
    """Refuse a `value` that lacks the `attribute` of what is `wanted`."""
    if not hasattr(value, attribute):
        raise ValueError(
            f"{name} is a {type(value).__name__}, but must be {wanted}. "
            "Check the arguments and their order."
        )


def require_recording(rec: object) -> None:
    require(rec, "rec", "a Recording, such as sd.load gives", "valid_spikes")


def require_positive(name: str, value: float, *, or_zero: bool = False) -> None:
    """Refuse a number that is negative, infinite or NaN."""
    if not 0 <= value < float("inf") or not (or_zero or value):
        raise ValueError(f"{name} is {value}, but must be {'0 or more' if or_zero else 'above 0'}.")

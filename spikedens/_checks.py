"""One message for an argument of the wrong kind, which is mostly two in the wrong order."""


def require(value: object, name: str, wanted: str, attribute: str) -> None:
    """Refuse a `value` that lacks the `attribute` of what is `wanted`."""
    if not hasattr(value, attribute):
        raise ValueError(
            f"{name} is a {type(value).__name__}, but must be {wanted}. "
            "Check the arguments and their order."
        )


def require_recording(rec: object) -> None:
    require(rec, "rec", "a Recording, such as sd.load gives", "valid_spikes")

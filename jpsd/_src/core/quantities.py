"""Astropy's and Pint's quantities, known by their methods so that neither is imported."""

from typing import Any


def has_unit(value: Any) -> bool:
    """Whether `value` is a quantity, or a list or tuple that holds one at any depth."""
    if isinstance(value, list | tuple):
        return any(map(has_unit, value))
    return hasattr(type(value), "to_value") or hasattr(type(value), "m_as")


def in_hertz(name: str, value: Any) -> Any:
    """`value` with each quantity in it as a plain number of Hz."""
    if not has_unit(value):
        return value
    if isinstance(value, list | tuple):
        return [in_hertz(name, item) for item in value]
    pint = hasattr(value, "m_as")
    try:
        # Pint takes a radian for 1, and so a turn a second for 2π Hz.
        if not (pint and "radian" in dict(value.to_root_units().unit_items())):
            return value.m_as("1/s") if pint else value.to_value("Hz")
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{name} is {value}, which does not convert to Hz. Pass cycles or samples per unit of "
        "time; for a period or a time step, pass one over it."
    )

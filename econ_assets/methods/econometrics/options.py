"""Checks of the values that users give to options."""

from collections.abc import Collection
from numbers import Real

from econ_assets.errors import UserError, suggest


def check_choice(option: str, value: object, valid: Collection[str]) -> None:
    if not isinstance(value, str) or value not in valid:
        raise UserError(f"{option}={value!r} is not known. {suggest(str(value), valid)}")


def check_level(level: float) -> None:
    if not is_number(level) or not 0 < level < 1:
        raise UserError(f"level={level!r} must lie between 0 and 1, such as 0.95.")


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)

"""Checks the keywords of a declaration that take one of a few words."""

from dataclasses import fields
from functools import cache
from typing import Any, Literal, get_args, get_origin

from econ_assets.errors import UserError


def check_choices(declaration: Any) -> None:
    """Refuses a value that its field's `Literal` annotation does not list."""
    for name, words in _choices(type(declaration)).items():  # type: ignore[arg-type]
        value = getattr(declaration, name)
        if value is not None and value not in words:
            raise UserError(
                f"{type(declaration).__name__} cannot have {name}={value!r}. "
                f"Choose from: {', '.join(map(repr, words))}."
            )


@cache
def _choices(kind: Any) -> dict[str, tuple[str, ...]]:
    return {
        field.name: get_args(annotation)
        for field in fields(kind)
        for annotation in (field.type, *get_args(field.type))
        if get_origin(annotation) is Literal
    }

"""The published models that --equation and --biomass know by name. Nothing heavy is imported here."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from cruise.deferred import deferred
from cruise.findings import suggestion
from cruise.options import parsers as parse
from cruise.trees.volume import formula


class Argument(NamedTuple):
    """What may follow a model's name and a colon."""

    name: str
    example: str
    check: Callable[[str], object]
    required: bool = False


class Model(NamedTuple):
    """`rule(tally, rows, argument)` checks that the model can serve those rows, and binds it to the tally."""

    rule: Callable[..., Any]
    argument: Argument | None = None


# An ecological division (M240), or a province (M242) or section (M242B) within one.
ECOLOGICAL_UNIT = re.compile(r"(m?\d\d)\d[a-z]{0,2}", re.IGNORECASE)
FORM_CLASSES = (55, 100)


def _check_division(text: str) -> None:
    if not ECOLOGICAL_UNIT.fullmatch(text):
        raise ValueError("must be a code such as 240 or M210")


_DIVISION = Argument("division", "240", _check_division)
_TARIFF = Argument("tariff number", "8", parse.number(0, 30), required=True)
_FORM_CLASS = Argument("form class", "78", parse.number(*FORM_CLASSES, or_equal=True))

VOLUME_MODELS = {
    "nsvb": Model(deferred(f"{__name__}.nsvb", "whole_stem"), _DIVISION),
    "nsvb-merchantable": Model(deferred(f"{__name__}.nsvb", "merchantable"), _DIVISION),
    "laasasenaho": Model(deferred(f"{__name__}.nordic", "laasasenaho")),
    "brandel-north": Model(deferred(f"{__name__}.nordic", "brandel_north")),
    "brandel-south": Model(deferred(f"{__name__}.nordic", "brandel_south")),
    "schaeffer-rapid": Model(deferred(f"{__name__}.tariffs", "rapid"), _TARIFF),
    "schaeffer-intermediate": Model(deferred(f"{__name__}.tariffs", "intermediate"), _TARIFF),
    "schaeffer-slow": Model(deferred(f"{__name__}.tariffs", "slow"), _TARIFF),
    "doyle": Model(deferred(f"{__name__}.board_feet", "doyle"), _FORM_CLASS),
    "scribner": Model(deferred(f"{__name__}.board_feet", "scribner"), _FORM_CLASS),
    "international": Model(deferred(f"{__name__}.board_feet", "international"), _FORM_CLASS),
}
BIOMASS_MODELS = {
    "nsvb": Model(deferred(f"{__name__}.nsvb", "biomass"), _DIVISION),
    "chave": Model(deferred(f"{__name__}.chave", "biomass")),
}


def name_and_argument(text: str) -> tuple[str, str]:
    """'Doyle: 80' is ('doyle', '80')."""
    name, _, argument = text.partition(":")
    return re.sub(r"[\s_]+", "-", name.strip().lower()), argument.strip()


def checked_equation(value: Any) -> str:
    return _checked(str(value), VOLUME_MODELS)


def checked_biomass(value: Any) -> str:
    return _checked(str(value), BIOMASS_MODELS)


def _checked(text: str, models: Mapping[str, Model]) -> str:
    """A model's name with its argument, or else a formula."""
    name, argument = name_and_argument(text)
    if name in models:
        _check_argument(name, models[name].argument, argument)
        return f"{name}:{argument}" if argument else name
    try:
        return formula.checked(text)
    except ValueError:
        if not re.fullmatch(r"[a-z-]{3,}", name) or name.startswith(("dbh", "height")):
            raise
    raise ValueError(f"must be a formula or one of {', '.join(models)}. {suggestion(name, models)}".strip(". "))


def _check_argument(model: str, wanted: Argument | None, given: str) -> None:
    if wanted is None:
        if given:
            raise ValueError(f"takes nothing after {model}")
    elif given:
        try:
            wanted.check(given)
        except ValueError as reason:
            raise ValueError(f"has a {wanted.name} that {reason}") from None
    elif wanted.required:
        raise ValueError(f"needs its {wanted.name}, as in {model}:{wanted.example}")

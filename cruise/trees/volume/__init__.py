"""The published models that --equation, --biomass and a price list accept by name. Each is imported when used."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from cruise.deferred import deferred
from cruise.findings import did_you_mean
from cruise.options import parsers as parse
from cruise.trees.volume import formula


class Argument(NamedTuple):
    """The value that may follow a model's name and a colon, such as the 80 of doyle:80."""

    name: str
    example: str
    check: Callable[[str], object]
    required: bool = False


class Model(NamedTuple):
    """A published model. `rule(tally, rows, argument)` checks that it applies to those rows and returns a Rule."""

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

_brandel = deferred(f"{__name__}.nordic", "brandel")
_schaeffer = deferred(f"{__name__}.tariffs", "schaeffer")
_wiant = deferred(f"{__name__}.board_feet", "wiant")
_LOG_RULES = {"doyle": "Doyle", "scribner": "Scribner", "international": "International ¼-inch"}
_BEERS = Model(deferred(f"{__name__}.merchantable", "beers"))
VOLUME_MODELS = {
    "nsvb": Model(deferred(f"{__name__}.nsvb", "whole_stem"), _DIVISION),
    "nsvb-merchantable": Model(deferred(f"{__name__}.nsvb", "merchantable"), _DIVISION),
    "laasasenaho": Model(deferred(f"{__name__}.nordic", "laasasenaho")),
    "brandel-north": Model(partial(_brandel, "north")),
    "brandel-south": Model(partial(_brandel, "south")),
    "schaeffer-rapid": Model(partial(_schaeffer, "rapid"), _TARIFF),
    "schaeffer-intermediate": Model(partial(_schaeffer, "intermediate"), _TARIFF),
    "schaeffer-slow": Model(partial(_schaeffer, "slow"), _TARIFF),
    **{key: Model(partial(_wiant, name), _FORM_CLASS) for key, name in _LOG_RULES.items()},
    "beers": _BEERS,
}
PRODUCT_MODELS = {
    **{key: Model(partial(_wiant, name, of_product=True), _FORM_CLASS) for key, name in _LOG_RULES.items()},
    "beers": _BEERS,
}
BIOMASS_MODELS = {
    "nsvb": Model(deferred(f"{__name__}.nsvb", "biomass"), _DIVISION),
    "chave": Model(deferred(f"{__name__}.chave", "biomass")),
}


def name_and_argument(text: str) -> tuple[str, str]:
    """Split a model's name from its argument: 'Doyle: 80' gives ('doyle', '80')."""
    name, _, argument = text.partition(":")
    return re.sub(r"[\s_]+", "-", name.strip().lower()), argument.strip()


def parse_equation(value: Any) -> str:
    return _parse_model_or_formula(str(value), VOLUME_MODELS)


def parse_product_equation(value: Any) -> str:
    return _parse_model_or_formula(str(value), PRODUCT_MODELS)


def parse_biomass(value: Any) -> str:
    return _parse_model_or_formula(str(value), BIOMASS_MODELS)


def _parse_model_or_formula(text: str, models: Mapping[str, Model]) -> str:
    """Return a model's name with its argument, or a formula, in normal form. Raise ValueError if it is neither."""
    name, argument = name_and_argument(text)
    if name in models:
        _check_argument(name, models[name].argument, argument)
        return f"{name}:{argument}" if argument else name
    try:
        if not formula.variables(text):
            raise ValueError("must use dbh or height")
        return text.strip()
    except ValueError:
        if not re.fullmatch(r"[a-z-]{3,}", name) or name.startswith(("dbh", "height")):
            raise
    raise ValueError(f"must be a formula or one of {', '.join(models)}. {did_you_mean(name, models)}".strip(". "))


def _check_argument(model: str, expected: Argument | None, given: str) -> None:
    if expected is None:
        if given:
            raise ValueError(f"must have nothing after {model}")
    elif given:
        try:
            expected.check(given)
        except ValueError as reason:
            raise ValueError(f"has a {expected.name} that {reason}") from None
    elif expected.required:
        raise ValueError(f"needs its {expected.name}, as in {model}:{expected.example}")

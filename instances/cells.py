"""Single values, as users type them. Each reader raises ValueError with the cause; its caller adds the place."""

import math
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import Any

from relopt.models.problem import MAX_UNITS, Use


def is_blank(value: Any) -> bool:
    """An empty cell, which in a DataFrame is NaN."""
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float) and math.isnan(value))


def name(value: Any) -> str:
    if isinstance(value, str) and (text := value.strip()):
        return text
    if is_blank(value):
        raise ValueError("the name is missing")
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise ValueError(f"a name must be text or a number, not {value!r}")
    return str(value)


def truth(value: Any) -> bool:
    if (word := str(value).strip().lower()) not in ("true", "yes", "1", "false", "no", "0"):
        raise ValueError(f"expected true or false, not {value!r:.60}")
    return word in ("true", "yes", "1")


def number(value: Any, smallest: int = -200) -> Decimal:
    """The decimal as typed; for a float, the shortest decimal that gives it."""
    text = str(value)
    try:
        parsed = Decimal(text)
    except InvalidOperation:
        raise ValueError("the number is missing" if is_blank(value) else f"{text[:60]!r} is not a number") from None
    if not parsed.is_finite() or "_" in text:
        raise ValueError("the number is missing" if is_blank(value) else f"{text!r} is not a finite number")
    if not parsed:
        return Decimal(0)
    if parsed < 0:
        raise ValueError(f"{text} is negative")
    if not smallest <= parsed.adjusted() < 100 or len(text) > 300:
        raise ValueError(f"{text[:60]} is out of range: numbers are 0, or from 1e{smallest} to below 1e100")
    return parsed


def positive(value: Any) -> Decimal:
    if not (parsed := number(value)):
        raise ValueError("it must be more than 0")
    return parsed


def probability(value: Any) -> Decimal:
    if (parsed := number(value)) > 1:
        raise ValueError(f"{parsed} is not a probability: it must be from 0 to 1")
    return parsed


def count(value: Any, least: int = 0, most: int = MAX_UNITS) -> int:
    parsed = number(value)
    if parsed != parsed.to_integral_value():
        raise ValueError(f"{parsed} is not a whole number")
    if not least <= parsed <= most:
        raise ValueError(f"{parsed} is out of range: it must be from {least} to {most}")
    return int(parsed)


def use(value: Any) -> Use:
    """An amount per unit, or a list of totals. In a table the list is written `[4, 7, 9]`."""
    if isinstance(value, str):
        if not value.startswith("[") or not value.endswith("]"):
            return number(value)
        value = value[1:-1].split(",")
    elif not isinstance(value, list | tuple):
        return number(value)
    if not value:
        raise ValueError("the list of totals is empty")
    return tuple(map(number, value))


def looks_numeric(value: Any) -> bool:
    """Whether a cell was meant as an amount, even if it is not a valid one."""
    if not isinstance(value, str):
        return isinstance(value, Real | Decimal | list | tuple) and not isinstance(value, bool) and not is_blank(value)
    digits = value.lstrip("[+-$€£ ").rstrip("]%$€£ ")
    return any(map(str.isdigit, digits)) and not digits.strip("0123456789.,eE+- ")

"""Lets a result show itself as a report, though reports are made in a layer above this one."""

from collections.abc import Callable
from typing import Any

# The package sets this when it is imported.
report_of: Callable[[Any], Any]

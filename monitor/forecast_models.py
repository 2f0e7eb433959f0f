"""The forecast models. To add one, write its package in ``monitor/forecasting/`` and a line here.

This module imports no model, so that the commands can list the names without a wait.
"""

from typing import TYPE_CHECKING, Literal

MODELS = {
    "etas": "monitor.forecasting.etas.model:Etas",
    "california": "monitor.forecasting.california.model:California",
}
"""Each model's class by its name. It is imported only when a region uses it."""


if TYPE_CHECKING:
    ModelName = str
else:
    ModelName = Literal[*MODELS]

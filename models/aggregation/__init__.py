"""Online aggregation of experts."""

from macrolens.models.aggregation.online import Aggregation, aggregate, aggregate_panel
from macrolens.models.aggregation.regret import Hindsight, hindsight
from macrolens.models.aggregation.rules import RULES

__all__ = ["RULES", "Aggregation", "Hindsight", "aggregate", "aggregate_panel", "hindsight"]

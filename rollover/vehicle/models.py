"""The models that a scenario can name."""

from rollover.vehicle.rigid_body import PUBLISHED, UNILATERAL
from rollover.vehicle.unsprung import UNSPRUNG

MODELS = {model.name: model for model in (PUBLISHED, UNILATERAL, UNSPRUNG)}

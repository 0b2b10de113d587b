"""XGBoost."""

from ..failures import Refused
from ..releases import Release

MOVED = ("early_stopping_rounds", "eval_metric", "callbacks")

RELEASES = (
    Release(
        "2.1",
        "https://xgboost.readthedocs.io/en/stable/changes/v2.1.0.html",
        Refused(r"XGB\w+\.fit", **dict.fromkeys(MOVED, "the same keyword where the model is made")),
    ),
)

"""TEMPORARY: until quantum/ uses the predictor."""

from typing import Any

from qlp.model.predictor import Predictor
from qlp.model.query import DEFAULT_TOP as DEFAULT_TOP
from qlp.model.query import Query


class Selection(Query):
    def pick(self, layout: Any, scorer: Any, execution: Any) -> Any:
        predictor = Predictor(layout.network, scorer)
        predictor.__dict__["layout"] = layout
        return predictor._list(self, scorer, execution)

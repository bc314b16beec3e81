"""This forwards to ``TrainedBlend.feature_contributions`` until its last caller has moved."""

from functools import partial

from qlp.engine.running.execution import Execution
from qlp.methods.blend.method import TrainedBlend
from qlp.network import Network


class Lifts:
    def __init__(self, method: TrainedBlend, network: Network, execution: Execution) -> None:
        self.of = partial(method.feature_contributions, network, execution=execution)

"""Methods of a user's own that misbehave on cue, for the tests of checkpoints and clusters."""

import os
import signal
import time
from pathlib import Path

import numpy as np


class TwoSteps:
    """Degree-weighted paths of length 2. Notes in the file ``log`` who scored which columns.

    It obeys a file ``log.cue`` that holds an action and a column, once.
    """

    name = "two-steps"

    def __init__(self, log, power=1.0):
        self.log = Path(log)
        self.power = power

    def cue(self, action, column):
        self.log.with_suffix(".cue").write_text(f"{action} {column}")

    def scored(self):
        """The rows (process, column) since the last call."""
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        self.log.unlink(missing_ok=True)
        return np.array([line.split() for line in lines], dtype=int).reshape(-1, 2)

    def prepare(self, network):
        matrix = network.adjacency
        weighted = matrix * np.maximum(network.degrees, 1) ** -self.power

        def score(columns):
            self._obey(columns)
            with self.log.open("a") as file:
                file.write("".join(f"{os.getpid()} {column}\n" for column in columns))
            return weighted @ matrix[:, columns]

        return score

    def _obey(self, columns):
        cue = self.log.with_suffix(".cue")
        try:
            action, column = cue.read_text().split()
        except FileNotFoundError:
            return
        if int(column) not in columns:
            return
        cue.unlink()
        if action == "interrupt":
            raise KeyboardInterrupt
        time.sleep(0.3)  # for earlier results to arrive
        os.kill(os.getpid(), signal.SIGKILL)

"""The command that gives a pair the very score that a model gave it."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from qlp.io.provenance import OBJECT
from qlp.methods.base import OwnMethod
from qlp.spelling import flags

if TYPE_CHECKING:
    from qlp.model.predictor import Predictor


def explain_command(model: "Predictor") -> str | None:
    """A command to end with two node names, quoted for the shell; None if no command can do it."""
    source, options = model.path, {}
    if source is None:
        summary = model.network.summary
        source = summary.source
        if not (source.startswith("example:") or Path(source).is_file()):
            return None
        options = {"method": str(model.method), **summary.options}
        options |= {"seed": model.seed} if model.seed else {}
        if OBJECT in options.values() or isinstance(model.method, OwnMethod):
            return None
    # After the dashes, a name that starts with one is no option.
    return " ".join(filter(None, ["qlp explain", flags(options), "--", shlex.quote(source)]))

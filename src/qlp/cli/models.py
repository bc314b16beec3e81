"""What the commands that write a model's file share."""

from pathlib import Path

from qlp.errors import QlpError


def check_model_output(output: Path) -> None:
    """Refuse, before any long work, a path that cannot be written or holds something else."""
    from qlp.atomic import check_writable
    from qlp.io.model_file import is_model_file

    check_writable(output)
    if output.is_file() and output.stat().st_size and not is_model_file(output):
        raise QlpError(f"{output} exists, and is no model. Name another file, ending in .qlp.")

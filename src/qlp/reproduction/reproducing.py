"""This module holds ``reproduce``, which runs the paper's experiments and writes a report."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qlp.atomic import PathLike, check_writable, expanded
from qlp.engine.running.execution import Execution
from qlp.errors import QlpError, check_count
from qlp.reproduction.experiments import Experiment
from qlp.reproduction.result import REPORT, Reproduction, write_files
from qlp.reproduction.sources import find_sources, wanted_names
from qlp.reproduction.store import Store


def reproduce(
    data: PathLike,
    output: PathLike,
    *,
    networks: str | Iterable[str] | None = None,
    seed: int = 0,
    threads: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Reproduction:
    """Run the experiments of Moutinho et al. on those of their networks that a folder holds.

    Args:
        data: A folder with the networks in or below it. A file is used only if it has the nodes
            and rows that the paper prints.
        output: The folder for the report, tables and figures. Each measurement is saved there as
            it is made, so calling again goes on after an interruption, or only redraws.
        networks: Only these, by their names in the paper, or "screens" for the nine of HuRI.
        seed: Decides the folds, and which links tuning holds out.
        threads: How many threads to use; all cores by default.
        client: A Dask client, to run on its workers.
        checkpoint: A folder in which to save progress within a measurement too.
        progress: Whether to show progress bars and estimates on standard error.

    Returns:
        The published and the measured figures, side by side.

    Raises:
        QlpError: If the folder holds none of the networks, or the output folder has measurements
            that are damaged or come from other links or another seed.

    >>> reproduce("no/such/folder", "results")
    Traceback (most recent call last):
    qlp.errors.QlpError: no/such/folder is not a folder. Name the one that holds ...
    """
    names, seed = wanted_names(networks), check_count("seed", seed, least=0)
    folder = expanded(output)
    sources, notes = find_sources(expanded(data), names, ignored=folder / "measurements")
    if not sources:
        raise QlpError(
            f"{data} holds none of the paper's networks that were asked for. Keep the files' own "
            "names, such as cora.cites or facebook_combined.txt.gz."
            + "".join(f"\n{note}" for note in notes)
        )
    execution = Execution.of(
        ("reproduce", seed),
        threads=threads,
        client=client,
        checkpoint=checkpoint,
        progress=progress,
    )
    _make_folder(folder / "measurements")
    check_writable(folder / REPORT)
    # All stores are opened first, so that one which cannot be used is refused before any work.
    stores = [
        Store(folder / "measurements" / f"{source.slug}.json", source.digest, seed)
        for source in sources
    ]
    measured = {}
    for place, (source, store) in enumerate(zip(sources, stores, strict=True), start=1):
        kept = f", from {len(store)} saved measurements" if store else ""
        execution.progress.say(f"{source.name} ({place} of {len(sources)}){kept}")
        measured[source.name] = Experiment(source, store, seed, execution).run()
    missing = [name for name in names if name not in measured]
    reproduction = Reproduction(measured, missing, notes, seed)
    write_files(reproduction, folder)
    return reproduction


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise QlpError(
            f"Cannot make the folder {folder}: {error.strerror}. Give another output folder."
        ) from error

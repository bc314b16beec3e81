"""Builds the flags that say how to read NETWORK and files of pairs from the library's options."""

from collections.abc import Container
from dataclasses import fields
from functools import cached_property
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, ClassVar

import typer

import qlp
from qlp.cli.groups import OptionGroup
from qlp.io.options import NetworkOptions, RowOptions

_NETWORK = typer.Argument(
    metavar="NETWORK",
    help="A file of links or a model's file, or - for standard input. To try qlp out, give "
    "example:les-miserables, example:karate or example:florentine.",
    show_default=False,
)
# The columns of pairs have another meaning, and longer flags leave less room for a metavar.
_FOR_PAIRS = {
    "columns": ("A,B,C", "The two nodes, and perhaps a 0/1 label or a score."),
    "where": ("C=V", "Keep the rows that match."),
}
# In the other commands, the seed draws shots or start nodes, and may differ from a model's.
_COMMANDS_THAT_USE_THE_MODELS_SEED = ("predict", "explain")


def _flags(options: type[RowOptions], file: str | None = None) -> list[Parameter]:
    """A flag for each option: of the network, or of the file that the flag ``--file`` names."""
    parameters = []
    for option in fields(options):
        kind, metavar, help, group = option.metadata["flag"]
        keyword = option.name if file is None else f"{file}_{option.name}"
        flag = keyword.replace("_", "-")
        if file is not None:
            like = f"Like --{option.name.replace('_', '-')}."
            metavar, help = _FOR_PAIRS.get(option.name, (metavar, like))
            help = "The two nodes and the outcome." if keyword == "results_columns" else help
        # A switch that is detected by default can be turned both on and off.
        has_opposite = kind is bool and option.default is None
        declared = typer.Option(
            f"--{flag}/--no-{flag}" if has_opposite else f"--{flag}",
            metavar=metavar,
            help=help,
            show_default=False,
            rich_help_panel=group if file is None else f"Reading the {file} file",
        )
        annotation = Annotated[kind | None, declared]  # type: ignore[valid-type]
        parameters.append(
            Parameter(
                keyword, Parameter.KEYWORD_ONLY, default=option.default, annotation=annotation
            )
        )
    return parameters


class Source(OptionGroup):
    """NETWORK, which may be a model's file, and the options of :func:`qlp.read_network`."""

    __signature__ = Signature(
        [
            Parameter("network", Parameter.KEYWORD_ONLY, annotation=Annotated[str, _NETWORK]),
            *_flags(NetworkOptions),
        ]
    )

    def __init__(self, network: str, **options: Any) -> None:
        self.network = network
        self.options = NetworkOptions(**{k: v for k, v in options.items() if v != []})

    def read(self) -> "qlp.Network":
        """Read the network."""
        # Reports list the options in the order in which they are passed.
        keywords = list(signature(qlp.read_network).parameters)[1:]
        return qlp.read_network(self.network, **{k: getattr(self.options, k) for k in keywords})

    @cached_property
    def model(self) -> "qlp.Model | None":
        """The model that NETWORK names, if it names one that agrees with the reading options."""
        from qlp.io.model_file import is_model_file
        from qlp.io.provenance import record_of, refuse_other_options

        if not is_model_file(self.network):
            return None
        model = qlp.load(self.network)
        refuse_other_options(model.network, record_of(self.options))
        return model


def refuse_options_against_model(
    command: str, values: dict[str, Any], typed: Container[str]
) -> None:
    """Refuse a method or a seed that contradicts the model which stands for NETWORK.

    The library lets a default agree with any model. Only the command can tell that the user typed
    the default out, and so meant it.
    """
    if command == "fit" or "source" not in values or (model := values["source"].model) is None:
        return
    from qlp.model.fitting import refuse_contradiction

    method = values["method"] if "method" in typed else None
    checks_seed = "seed" in typed and command in _COMMANDS_THAT_USE_THE_MODELS_SEED
    refuse_contradiction(model, method, values["common"].seed if checks_seed else None)


class _PairFileOptions(OptionGroup):
    """The options of a file of pairs, whose flags begin with the flag that names the file."""

    prefix: ClassVar[str]

    def __init__(self, **options: Any) -> None:
        self._given = {
            keyword.removeprefix(f"{self.prefix}_"): value
            for keyword, value in options.items()
            if value not in (None, [])
        }

    def file(self, path: str | None) -> "qlp.PairFile | None":
        """A file with these options, as the library takes it."""
        if path is not None:
            from qlp.io.read import FlaggedPairFile

            return FlaggedPairFile(path, prefix=self.prefix, **self._given)
        if self._given:
            option = f"{self.prefix}_{next(iter(self._given))}"
            raise qlp.QlpError(f"`{option}` says how to read `{self.prefix}`. Give that file too.")
        return None


class PairsOptions(_PairFileOptions):
    """``--pairs-columns`` and the like."""

    prefix = "pairs"
    __signature__ = Signature(_flags(RowOptions, prefix))


class ResultsOptions(_PairFileOptions):
    """``--results-columns`` and the like."""

    prefix = "results"
    __signature__ = Signature(
        [flag for flag in _flags(RowOptions, prefix) if flag.name != "results_min_confidence"]
    )


class TestOptions(_PairFileOptions):
    """``--test-columns`` and the like."""

    prefix = "test"
    __signature__ = Signature(_flags(RowOptions, prefix))

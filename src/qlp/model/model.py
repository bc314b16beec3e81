"""The model is what users hold: a method fitted to a network, and all that can be asked of it.

Its methods check their arguments, and leave the work to a :class:`Predictor`.
"""

import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from qlp.arrays import Floats
from qlp.atomic import PathLike
from qlp.engine.ranking.approximation import check_approximate, identity_of
from qlp.errors import QlpError
from qlp.io.further_links import with_further_links
from qlp.io.provenance import HoldsNetwork
from qlp.io.read import read_network
from qlp.io.reading import counted
from qlp.io.results import read_results
from qlp.model.explanation import Explanation, explain_pair
from qlp.model.given_pairs import positions_of_pairs
from qlp.model.links import LinkList
from qlp.model.outcomes import Result
from qlp.model.predictions import Predictions
from qlp.model.predictor import Predictor
from qlp.model.query import Query
from qlp.model.similar import similar_nodes
from qlp.model.storage import write_model
from qlp.model.update import updated
from qlp.network import Network, are_candidates, names_of
from qlp.report.tables import notebook_html
from qlp.validation.tuning import Tuning


@dataclass(frozen=True, eq=False, repr=False)
class Model(HoldsNetwork):
    """A method fitted to a network. Get one from :func:`fit` or :func:`load`; it never changes."""

    _predictor: Predictor

    @property
    def network(self) -> Network:
        """The network that the model was fitted to."""
        return self._predictor.network

    @property
    def method(self) -> str:
        """The method with all its parameters, as text that can be given again."""
        return str(self._predictor.method)

    @property
    def seed(self) -> int:
        """The seed that decides which links are held out for tuning and calibration."""
        return self._predictor.seed

    @property
    def tuning(self) -> Tuning | None:
        """What was tried and how well it did, or None if nothing was tuned."""
        return self._predictor.tuning

    @property
    def notes(self) -> tuple[str, ...]:
        """What fitting chose, and what any outcomes have shown, in sentences."""
        return (*self._predictor.notes, *self._predictor.summary())

    @property
    def results(self) -> list[Result]:
        """Every outcome that the model has learned, as ``(source, target, result, round)``."""
        return self._predictor.outcomes.named(self.network)

    def learn(
        self,
        results: Any,
        *,
        threads: int | None = None,
        client: Any = None,
        checkpoint: PathLike | None = None,
        progress: bool = False,
    ) -> "Model":
        """Learn from one round of tests, which confirmed some pairs and refuted others.

        The order of the outcomes and their division into rounds do not change the scores. A pair
        that is tested twice counts twice. Rows that are left out, as for a node that the network
        lacks, get a Python warning, and so do results that repeat an earlier round.

        Args:
            results: Rows of two nodes and an outcome, a mapping of pairs to outcomes, a data
                frame, a file or a :class:`PairFile`. An outcome is 1 or 0, yes or no, + or −, true
                or false, confirmed or refuted, or the like. A blank means not tested.
            threads: How many threads to use. The default is what :func:`fit` was given.
            client: A Dask client, to run on its workers.
            checkpoint: A folder in which to save progress, and from which to resume.
            progress: Show progress bars and estimates on standard error.

        Returns:
            A model that knows these outcomes and all earlier ones. Its scores are probabilities of
            confirmation, and its lists hold no tested pair.

        Raises:
            QlpError: If an outcome cannot be read, or no row has an outcome for two known nodes.

        >>> import qlp
        >>> model = qlp.fit("example:karate", "ra").learn([(2, 33, "no"), (0, 33, "yes")])
        >>> model.notes
        ('Learned from 2 tests in 1 round: 1 confirmed (50%).',)
        """
        model, _, cautions = learn_results(
            self, results, threads=threads, client=client, checkpoint=checkpoint, progress=progress
        )
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)
        return model

    def update(
        self, links: Any, *, threads: int | None = None, progress: bool = False, **options: Any
    ) -> "Model":
        """Add links and their nodes, and keep what was tuned, trained and learned.

        The links are read as the model's network was: with its sides, direction, weights and dates,
        and from a file or a frame with its ``columns``, ``where`` and ``min_confidence``. A name is
        an id or a label, and any other name is a new node. A repeated link keeps its largest
        weight. Names that look doubtful get a Python warning.

        Args:
            links: Anything that :func:`read_network` takes, or a :class:`PairFile`.
            threads: How many threads to use. The default is what :func:`fit` was given.
            progress: Show progress bars and estimates on standard error.
            **options: Options of :func:`read_network` for this input. Any of ``columns``, ``where``
                and ``min_confidence`` replaces all three of the model's. ``labels`` adds to the
                model's labels, and ``features`` replaces the features of all nodes.

        Returns:
            A model of the larger network. A walk gives the scores of a new fit at the same
            parameters. Probabilities are calibrated again when they are next asked for.

        Raises:
            QlpError: If the links cannot be read, lack weights or dates that the network has, or
                join two nodes of one side, or if the method does not suit the larger network.

        >>> import qlp
        >>> qlp.fit("example:karate", "ra").update([(0, 33), (33, 34)])
        <Model: ra on 35 nodes, 80 links>
        """
        execution = self._predictor.execution(threads=threads, progress=progress)
        network, notes, cautions = with_further_links(self.network, links, options)
        for note in notes:
            execution.progress.say(note)
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)
        return Model(updated(self._predictor, network, execution))

    def similar(
        self,
        nodes: Iterable[Hashable] | Hashable,
        top: int = 10,
        *,
        threads: int | None = None,
        progress: bool = False,
    ) -> LinkList:
        """List the other partners that a new node would have, if it were linked to these nodes.

        From a new user's items, this gives that user's list, and from one item its similar items.
        Nothing is fitted again. The new links have the median weight and the latest date, and on a
        directed network they point to the nodes. Outcomes that were learned play no part.

        Args:
            nodes: One node or several of one side, by id or label. Where each side has its own
                ids, a bare id is of the second side.
            top: How many partners to list. Those with no evidence are never listed.
            threads: How many threads to use. The default is what :func:`fit` was given.
            progress: Show progress bars and estimates on standard error.

        Returns:
            The links of the new node, which is called ``new``, best first. Like the result of
            :meth:`predict`, it is a sequence of ``(source, target, score)`` with ``save``,
            ``to_dict`` and ``to_pandas``.

        Raises:
            QlpError: If the network lacks one of the nodes, or they are on different sides.

        >>> import qlp
        >>> qlp.fit("example:karate", "cn").similar([4, 5, 6], top=1)[0]
        Link(source='new', target=0, score=3.0)
        """
        execution = self._predictor.execution(threads=threads, progress=progress)
        return similar_nodes(self._predictor, nodes, top, execution)

    def score(
        self,
        pairs: Any,
        *,
        unknown: Literal["error", "zero"] = "error",
        approximate: bool | float | None = None,
        threads: int | None = None,
        client: Any = None,
        checkpoint: PathLike | None = None,
        progress: bool = False,
    ) -> Floats:
        """Score the given pairs.

        A pair that is already linked is scored by the same formula as any other. A pair that no
        link could join (one node twice, or two nodes of one side) scores 0. After :meth:`learn`, a
        score is the probability that a test confirms the pair.

        Args:
            pairs: Rows of two nodes, a data frame, a file, or an edge index of shape (2, M).
            unknown: Whether a node that the network lacks is an error, or makes its pair score 0.
            approximate: Use local walks where that saves time: True to choose their tolerance,
                or the tolerance itself. The default is what :func:`fit` was given.
            threads: How many threads to use. The default is what :func:`fit` was given.
            client: A Dask client, to run on its workers.
            checkpoint: A folder in which to save progress, and from which to resume.
            progress: Show progress bars and estimates on standard error.

        Returns:
            A float64 array with one finite score for each pair, in the order of the pairs.

        Raises:
            QlpError: If the pairs cannot be read, or name a node that the network lacks.

        >>> import qlp
        >>> qlp.fit("example:karate", "cn").score([(2, 33), (33, 2), (0, 1)])
        array([6., 6., 7.])
        """
        if unknown not in ("error", "zero"):
            raise QlpError(f"`unknown` is 'error' or 'zero', not {unknown!r}.")
        predictor = self._predictor
        approximate = check_approximate(approximate, predictor.approximate)
        ends, _ = positions_of_pairs(self.network, pairs, strict=True, unknown=unknown == "zero")
        known = np.flatnonzero((ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1]))
        scores, ends = np.zeros(len(ends)), ends[known]
        execution = predictor.execution(
            ("score", self.network, predictor.method, ends, self.seed, *identity_of(approximate)),
            threads=threads,
            client=client,
            checkpoint=checkpoint,
            progress=progress,
        )
        if len(ends):
            scores[known] = predictor.score(ends, approximate, execution)
        return scores

    def predict(
        self,
        *,
        top: int | None = None,
        per_node: int | None = None,
        nodes: Iterable[Hashable] | None = None,
        node_list: Any = None,
        node_column: str | int | None = None,
        within: bool = False,
        pairs: Any = None,
        exclude: Any = None,
        diverse: bool = False,
        probability: bool = False,
        min_precision: float | None = None,
        missing_share: float | None = None,
        approximate: bool | float | None = None,
        threads: int | None = None,
        client: Any = None,
        checkpoint: PathLike | None = None,
        progress: bool = False,
    ) -> Predictions:
        """List the likeliest missing links.

        Args:
            top: How many pairs to list; 100 by default. Pairs with no evidence are never listed.
            per_node: List this many partners for each node instead.
            nodes: List only pairs of these nodes, which is quicker than ranking all pairs.
            node_list: Many ``nodes``, in a file or an iterable. A name that matches no node is
                left out, with a note.
            node_column: The column of ``node_list``, by name or by number from 1. It is detected
                by default.
            within: List only the pairs whose two ends are both among the nodes.
            pairs: Score these pairs instead (a file, a frame or an iterable), in their own order.
            exclude: Nodes never to list as partners, such as hubs, in a file or an iterable.
            diverse: Spread the list over more nodes, by favouring those with no confirmed pair.
            probability: Add each pair's chance of being a true link, calibrated on held-out links.
                After :meth:`learn`, it is the chance that a test confirms the pair.
            min_precision: Keep the longest top of the list (of each node's, with ``per_node``)
                whose mean probability is at least this. The list then has no default length.
            missing_share: The share of all true links that the network is assumed to lack; 0.1 by
                default. Like ``min_precision``, it implies ``probability``.
            approximate: Use local walks where that saves time: True to choose their tolerance,
                or the tolerance itself. The default is what :func:`fit` was given.
            threads: How many threads to use. The default is what :func:`fit` was given.
            client: A Dask client, to run on its workers.
            checkpoint: A folder in which to save progress, and from which to resume.
            progress: Show progress bars and estimates on standard error.

        Returns:
            The links, best first, with ties in the order of their nodes' names.

        Raises:
            QlpError: If the arguments contradict each other, or name a node that the network lacks.
        """
        predictor = self._predictor
        query = Query.from_arguments(
            self.network,
            top=top,
            per_node=per_node,
            nodes=nodes,
            node_list=node_list,
            node_column=node_column,
            within=within,
            pairs=pairs,
            probability=probability,
            min_precision=min_precision,
            missing_share=missing_share,
            approximate=check_approximate(approximate, predictor.approximate),
            exclude=exclude,
            diverse=diverse,
            has_learned=predictor.learning is not None,
        )
        execution = predictor.execution(
            query.identity(self.network, predictor.method, self.seed),
            threads=threads,
            client=client,
            checkpoint=checkpoint,
            progress=progress,
        )
        return Predictions(predictor, query, predictor.rank(query, execution), threads)

    def explain(
        self,
        source: Hashable,
        target: Hashable,
        *,
        exact_rank: bool = False,
        threads: int | None = None,
        progress: bool = False,
    ) -> Explanation:
        """Explain one pair. A pair that is already linked is explained as if its link were missing.

        Args:
            source: One node of the pair.
            target: The other node.
            exact_rank: Count the rank however long that takes. Without it, a pair far down the
                ranking of a very large network gets an estimate, which is marked as one.
            threads: How many threads to use. The default is what :func:`fit` was given.
            progress: Show progress bars and estimates on standard error.

        Returns:
            The pair's score and rank, and the paths that carry the score.

        Raises:
            QlpError: If the network lacks one of the nodes, or no link could join them.
        """
        execution = self._predictor.execution(threads=threads, progress=progress)
        ends = names_of(self.network).index(source, 0), names_of(self.network).index(target, 1)
        return explain_pair(self._predictor, *ends, exact_rank, execution)

    def with_labels(
        self, labels: Any, label_columns: str | Sequence[str | int] | None = None
    ) -> "Model":
        """Give the nodes other names, by which they can be looked up and are shown.

        Args:
            labels: A table, a file or a mapping of ids to labels, as :func:`read_network` takes.
            label_columns: The table's columns of ids and of labels. They are detected by default.

        Returns:
            A model with the same scores, and these labels.
        """
        network = read_network(self.network, labels=labels, label_columns=label_columns)
        return self if network is self.network else Model(replace(self._predictor, network=network))

    def save(self, path: PathLike) -> None:
        """Write the model to one file, which :func:`load` reads in this and every later release.

        Args:
            path: The file to write. By convention its name ends in ``.qlp``.

        Raises:
            QlpError: If the file cannot be written, or the method is one of the user's own.
        """
        write_model(self._predictor, path)

    def __repr__(self) -> str:
        size = f"{self.network.node_count:,} nodes, {self.network.link_count:,} links"
        if tests := len(self._predictor.outcomes):
            size += f", with {counted(tests, 'outcome')}"
        return f"<Model: {self.method} on {size}>"

    def _repr_html_(self) -> str:
        return notebook_html([], [repr(self).strip("<>"), *self.notes])


def learn_results(model: Model, results: Any, **running: Any) -> tuple[Model, list[str], list[str]]:
    """The model after one more round, with notes and warnings on how the results were read.

    ``running`` holds the keywords of :meth:`Model.learn`.
    """
    network, earlier = model.network, predictor_of(model)
    pairs, confirmed, label, notes, cautions = read_results(results, network)
    # The scans that a checkpoint holds are of the method's scores, which no outcome changes.
    execution = earlier.execution(("learn", network, earlier.method, earlier.seed), **running)
    predictor = earlier.learn(pairs, confirmed, execution)
    if linked := int(np.count_nonzero(~are_candidates(network, pairs))):
        cautions.append(
            f"The network already links the pairs of {counted(linked, 'result')}. Those are kept "
            "with the others, but nothing is learned from them."
        )
    if repeated := predictor.outcomes.repeated_rounds(network):
        rounds = f"round{'' if len(repeated) == 1 else 's'} {', '.join(map(str, repeated))}"
        cautions.append(
            f"All the outcomes of {rounds} come again in {label}, and now count twice. Unless the "
            "pairs were tested again, keep the earlier model, and give it only new results."
        )
    return Model(predictor), notes, cautions


def predictor_of(model: Model) -> Predictor:
    """The predictor under a model, for the rest of qlp. It is no part of the public interface."""
    return model._predictor

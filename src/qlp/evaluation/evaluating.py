"""``evaluate`` checks its arguments, chooses the splits, and runs each method on them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

from qlp.arrays import LANES
from qlp.atomic import PathLike
from qlp.engine.running.execution import Execution
from qlp.errors import QlpError, check_count
from qlp.evaluation.experiment import HITS, Design, run_experiment
from qlp.evaluation.protocols import Protocol, choose_protocol
from qlp.evaluation.result import Evaluation
from qlp.evaluation.rounds import Campaign
from qlp.io.read import read_network
from qlp.methods.base import BaseMethod, Method
from qlp.methods.catalog import as_method
from qlp.model.query import DEFAULT_TOP
from qlp.network import Network, require_candidates
from qlp.validation.tuning import TuningPlan

# The paper's seven, and the floor that degree alone reaches.
DEFAULT_METHODS = ("nqlp-even", "nqlp-odd", "lo", "l3", "ch-l3", "ra", "ch-l2", "pa")
# Among the methods, this word stands for the default ones and for the two that qlp recommends.
FULL, _RECOMMENDED = "full", ("auto", "blend")
# Above this many nodes, start nodes are sampled by default. This and the sample's size are
# judgements that trade the time of an evaluation against the width of its intervals.
MOST_EXACT_NODES = 20_000
# The number of start nodes over all splits together, and the least number in one split.
_SAMPLE_IN_ALL, _LEAST_SAMPLE = 8192, 512
# Each node's own list is judged exactly up to this many lists over all splits, which is the work of
# ten exact folds at the size above. Published splits of users and items stay below it.
_MOST_EXACT_LISTS = 10 * MOST_EXACT_NODES


def evaluate(
    network: Any,
    methods: str | Method | Iterable[str | Method] | None = None,
    *,
    folds: int | None = None,
    test: Any = None,
    negatives: Any = None,
    validation: Any = None,
    cut: Any = None,
    skip_known: bool = False,
    k: int | None = None,
    tune_once: bool = False,
    sample: int | Literal["all"] | None = None,
    seed: int = 0,
    threads: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    per_node: int | None = None,
    rounds: int | None = None,
    batch: int | None = None,
) -> Evaluation:
    """Compare methods by how well they rank held-out links among all candidates, or given ones.

    Args:
        network: A :class:`Network`, or anything that :func:`read_network` takes.
        methods: Each as ``name``, ``name:key=value`` or a :class:`Method`. A parameter left out is
            tuned on each fold's training links. By default, the paper's seven and ``pa``. The name
            ``"full"`` stands for those, ``auto`` and ``blend``.
        folds: The number of folds of cross-validation; 10 by default.
        test: Train on the whole network, and test on these links (a file, a frame or pairs).
            Rows with a label of 0 are taken as ``negatives``.
        negatives: Rank the test links against these non-links alone: one list of pairs for all,
            or a list for each test link. Every row then counts.
        validation: With ``test``, tune on these links instead of on hidden ones; ``blend`` checks
            itself against the walk on them. They are left out of the ranking, but with
            ``per_node`` they count as misses, as in LightGCN.
        cut: On a dated network, train on what was seen before this date, or on this share of the
            rows, and test on the pairs first linked later. With dates, 0.8 is the default.
        skip_known: Leave out the test links that the network already has, instead of refusing them.
        k: The rank of precision@k; by default the number of test links in a fold. If given,
            it is also a K of ``hits``.
        tune_once: Tune in the first fold only, as the paper does. Faster, and a little optimistic.
        sample: The number of start nodes to rank from in each fold, or "all". By default all, on
            up to 20,000 nodes. With ``per_node``, all on up to 200,000 nodes over all folds.
            Metrics of a sample come with a 95% interval.
        seed: Decides the folds, the sample, and which links tuning holds out.
        threads: How many threads to use; all cores by default.
        client: A Dask client, to run on its workers.
        checkpoint: A folder in which to save progress, and from which to go on.
        progress: Show progress bars and estimates on standard error.
        per_node: Tune for, and judge, each node's own list of this many partners, in place of one
            list of all pairs. Recall, NDCG and the hit rate are means over the nodes that have a
            test link: those of the first side, if there are two.
        rounds: Also replay this many rounds of tests, in which the test links are the pairs that
            get confirmed, with and without learning from the outcomes. The default method is then
            ``auto``.
        batch: The number of pairs that each of the ``rounds`` tests; 100 by default.

    Returns:
        The metrics and curves of each method, with notes on what was sampled or left out.

    Raises:
        QlpError: If a method does not suit the network, if options contradict each other, or if
            no link is left to test on.

    >>> result = evaluate("example:les-miserables", ["ra", "pa"], folds=5)
    >>> [(each.method, round(each.auc_roc.mean, 1)) for each in result.methods]
    [('ra', 0.9), ('pa', 0.8)]
    """
    per_node = None if per_node is None else check_count("per_node", per_node)
    if per_node is not None and k is not None:
        raise QlpError("`k` is a rank in the list of all pairs. Leave it out with `per_node`.")
    campaign = _campaign(rounds, batch, per_node)
    asked = as_methods("auto" if methods is None and campaign else methods)
    seed = check_count("seed", seed, least=0)
    network = read_network(network)
    require_candidates(network)
    chosen, notes = _with_defaults(asked, network)
    for method in chosen:
        method.check(network)

    protocol = choose_protocol(
        network,
        folds=folds,
        cut=cut,
        test=test,
        negatives=negatives,
        validation=validation,
        skip_known=skip_known,
        seed=seed,
        per_node=per_node is not None,
    )
    network, splits, given = protocol.network, protocol.splits, protocol.given
    hits = HITS if k is None else tuple(sorted({*HITS, _checked_rank(k, network)}))
    k = protocol.test_links if k is None else int(k)
    if given is not None and sample not in (None, "all"):
        raise QlpError("Given non-links are all scored. Leave out `sample`.")
    if given is not None and campaign is not None:
        raise QlpError(
            "`rounds` chooses its tests among all pairs, so it cannot keep to given non-links. "
            "Give only the true links as `test`."
        )
    size = None if given else _sample_size(sample, protocol, per_node is not None)
    tested, extras = protocol.identity
    if per_node is not None:
        extras += ("per_node", per_node)
    if campaign is not None:
        if campaign.batch * (campaign.rounds - 1) >= network.candidate_count:
            raise QlpError(
                f"{network.summary.source} has only {network.candidate_count:,} pairs to test. "
                "Give fewer `rounds`, or a smaller `batch`."
            )
        extras += ("rounds", *campaign)
    execution = Execution.of(
        ("evaluate", network, *chosen, len(splits), tested, tune_once, size, seed, *extras),
        threads=threads,
        client=client,
        checkpoint=checkpoint,
        progress=progress,
    )
    plan = TuningPlan(seed, execution, validation=protocol.validation, per_node=per_node)
    design = Design(
        plan,
        k=k,
        last_rank=protocol.test_links if given else last_rank(network),
        sample=size,
        tune_once=tune_once,
        given=given,
        hits=hits,
        validation_left_out=protocol.validation_left_out,
        campaign=campaign,
    )
    notes += protocol.notes
    if network.sides is not None and not (per_node or campaign or given):
        notes.append("To judge each node's own list, as for a recommender, give `per_node=20`.")
    evaluation = run_experiment(network, splits, chosen, design, notes)
    return replace(evaluation, cut=protocol.cut)


def last_rank(network: Network) -> int:
    """Where the paper cuts its precision curves: 0.05·N·k_av, a tenth of the links."""
    return max(1, round(network.link_count / 10))


def as_methods(methods: Any) -> list[BaseMethod | None]:
    """The methods that were asked for. None stands for the defaults that suit the network."""
    if methods is None:
        return [None]
    several = isinstance(methods, Iterable) and not isinstance(methods, str | Method)
    asked: list[BaseMethod | None] = []
    for method in methods if several else [methods]:
        if isinstance(method, str) and method.strip().lower() == FULL:
            asked += [None, *map(as_method, _RECOMMENDED)]
        else:
            asked.append(as_method(method))
    if not asked:
        raise QlpError("The list of methods is empty. Name one, or leave it out for the default.")
    return asked


def _with_defaults(
    asked: list[BaseMethod | None], network: Network
) -> tuple[list[BaseMethod], list[str]]:
    """Put the default methods in the place of None, with notes on those that were left out."""
    defaults, notes = _suitable_defaults(network) if None in asked else ([], [])
    return [each for method in asked for each in (defaults if method is None else [method])], notes


def _suitable_defaults(network: Network) -> tuple[list[BaseMethod], list[str]]:
    """The default methods that apply to the network, and why the others do not."""
    methods, left_out = [], defaultdict(list)
    for method in map(as_method, DEFAULT_METHODS):
        if network.directed and method.even_only:
            left_out["no directed form"].append(method.name)
        elif network.sides is not None and method.even_only:
            left_out["paths of even length never join the two sides"].append(method.name)
        elif network.weighted and not method.takes_weights:
            left_out["no weighted form"].append(method.name)
        else:
            methods.append(method)
    return methods, [f"Left out {', '.join(names)}: {why}." for why, names in left_out.items()]


def _campaign(rounds: int | None, batch: int | None, per_node: int | None) -> Campaign | None:
    if rounds is None:
        if batch is not None:
            raise QlpError("`batch` is the size of each of the `rounds`. Give their number too.")
        return None
    if per_node is not None:
        raise QlpError("`rounds` tests the top of the list of all pairs. Leave out `per_node`.")
    batch = DEFAULT_TOP if batch is None else check_count("batch", batch)
    return Campaign(check_count("rounds", rounds), batch)


def _checked_rank(k: int, network: Network) -> int:
    if check_count("k", k) > network.candidate_count:
        raise QlpError(
            f"`k` is {k:,}, but {network.summary.source} has only {network.candidate_count:,} "
            "pairs to rank. Give a smaller one."
        )
    return int(k)


def _sample_size(sample: int | str | None, protocol: Protocol, per_node: bool) -> int | None:
    """The number of start nodes in one split, or None for all. It is the same for every method."""
    network, splits = protocol.network, len(protocol.splits)
    is_small = network.node_count <= MOST_EXACT_NODES
    if per_node:
        lists = network.node_count if network.sides is None else int((~network.sides).sum())
        is_small = is_small or lists * splits <= _MOST_EXACT_LISTS
    if sample == "all" or (sample is None and is_small):
        return None
    if sample is None:
        return max(_LEAST_SAMPLE, _SAMPLE_IN_ALL // splits)
    size = check_count("sample", sample, least=LANES)
    return size if size < network.node_count else None

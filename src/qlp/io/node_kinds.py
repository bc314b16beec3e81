"""Tells from two headings whether their columns hold two kinds of node, as userId and movieId do.

The lists were gathered by judgement from the usual data sets of recommenders, pharmacology and
ecology. A heading that they lack gives no verdict, as a false alarm teaches users to ignore them.
"""

import re

from qlp.io.tables.vocabulary import END_WORDS, find_pairs, key, thing_named

# Words on one line may name the same nodes, as a user who follows an author does.
_KINDS = [
    line.split()
    for line in (
        "user usr uid u customer client member person student learner reader listener viewer "
        "visitor buyer shopper reviewer author actor player patient account profile director",
        "item iid i movie film anime book isbn product asin sku stock song track album game app "
        "video article news paper publication post page joke recipe course question repo offer",
        "artist band",
        "session basket order invoice transaction playlist",
        "business venue poi location loc place restaurant hotel store shop site",
        "group club team event company board project community forum",
        "tag genre category keyword topic word term skill ingredient",
        "drug compound chemical molecule",
        "gene protein enzyme",
        "disease disorder phenotype indication symptom effect",
        "pathway reaction",
        "plant flower",
        "pollinator insect",
    )
]
_DRUGS, _GENES = (
    next(i for i, words in enumerate(_KINDS) if word in words) for word in ("drug", "gene")
)
# These name a part that a node plays towards another of its own kind.
_ROLE = re.compile(
    "friend|follow|trust|neighbo|partner|contact|peer|manager|supervis|boss|advis|mentor|spouse|"
    "other|relat|similar|next|prev|cit(ed|ing|ation)|ref|repl|mention|retweet|connect|link|node|"
    "vertex|recommend|also|match|rate[dr]|owner|seller|opponent|winner|loser"
)


def is_heading_of(heading: str, side: str) -> bool:
    """Whether a column is named after a side, as ``userId`` and ``Users`` are after ``user``."""
    thing = thing_named(side).removesuffix("s")
    return key(heading) == key(side) != "" or thing_named(heading).removesuffix("s") == thing != ""


def name_two_kinds(first: str, second: str) -> bool:
    """Whether two headings show two kinds of node.

    >>> name_two_kinds("userId", "movieId"), name_two_kinds("user_id", "friend_id")
    (True, False)
    """
    one, other = kinds_of(first), kinds_of(second)
    if _DRUGS in one | other and "target" in _words(first) | _words(second):
        one, other = one or {_GENES}, other or {_GENES}
    if one & other or find_pairs([first, second]):
        return False
    if one and other:
        return True
    return not name_one_kind(first, second) and all(
        kinds_of(heading) or (key(heading).endswith("id") and len(thing_named(heading)) > 2)
        for heading in (first, second)
    )


def name_one_kind(first: str, second: str) -> bool:
    """Whether two headings show the two ends of links among nodes of one kind."""
    if find_pairs([first, second]) or kinds_of(first) & kinds_of(second):
        return True
    one, other = (thing_named(heading).rstrip("0123456789") for heading in (first, second))
    # Words such as caller and callee differ only in their endings.
    if one and other and (one in other or other in one or one[:-2] == other[:-2] != ""):
        return True
    return any(_ROLE.search(key(name)) or _words(name) & END_WORDS for name in (first, second))


def kinds_of(name: str) -> set[int]:
    """The kinds of node that the words of a heading or a file's name stand for, by number."""
    words = _words(name) | {key(name), thing_named(name)}
    # A single letter is a kind only as the whole heading, as in u_id. It is none in "u.item".
    words = {word for word in words if len(word) > 1 or key(name) == f"{word}id"}
    words |= {word.removesuffix("s") for word in words if len(word) > 3}
    return {number for number, kind in enumerate(_KINDS) if not words.isdisjoint(kind)}


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}

"""Put the scripts and style sheets together: the ballot box, the reply page and two forms."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from pglib.playable import Playable, source
from pglib.projects.words.explanation import VOLUNTARY_TITLES, VOTE_TITLES
from pglib.projects.words.notice import SENTENCES

own = partial(source, package="pglib.projects.browser")

# Scripts are joined in order, since a page opened from disk cannot import one.
EVERYWHERE = ("common.js", "typed.js", "rule.js")
IN_A_FORM = (*EVERYWHERE, "fields.js", "plan_file.js", "notice.js", "vote.js")
VERDICT = ("fit.js", "populations.js", "counting.js", "voluntary.js", "assess.js")
THE_FORM = ("pasted.js", "questions.js", "explanation.js", "pictures.js", "form.js")
BOX = ("result.js", "box.js")

PLAN_GOES_HERE = '"the plan"'
PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Ballot</title>
<script type="application/json" id="plan">{plan}</script>
<style>{style}</style>
<p id="rehearsal" class="mark" role="status" hidden>Rehearsal. Nothing here counts.</p>
<header><h1></h1></header>
<main>This page needs JavaScript. Open the file in a web browser, and not in a preview.</main>
<p id="fingerprint" class="small"></p>
<script type="module">{script}</script>
</html>
"""


def ballot_box(data: Mapping[str, Any]) -> str:
    """The page that takes every member's answer, adds the noise and closes the round."""
    return _with_plan(_page(*BOX), data)


def reply_page(data: Mapping[str, Any]) -> str:
    """The page on which one member of a vote makes their own noisy reply."""
    return _with_plan(_page("reply.js"), data)


def form(
    rows: Iterable[Sequence[float]],
    *,
    people: int,
    cost: float,
    epsilon: float,
    ceiling: float,
    subsidy: float = 0,
    goal: float = 0.75,
    binding: bool = False,
    max_grant: float | None = None,
    title: str = "The project",
    currency: str = "",
) -> Playable:
    """The form that does what `assess` does, filled in with rows of (bid, yes, no)."""
    start = {
        "rows": list(rows),
        "people": people,
        "cost": cost,
        "epsilon": epsilon if epsilon < math.inf else None,
        "ceiling": ceiling,
        "subsidy": subsidy,
        "goal": goal,
        "binding": binding,
        "max_grant": max_grant,
        "title": title,
        "currency": currency,
    }
    verdicts = {"vote": VOTE_TITLES, "voluntary": VOLUNTARY_TITLES}
    return Playable(
        own(*IN_A_FORM, *VERDICT, *THE_FORM),
        {"start": start, "verdicts": verdicts, "emptyBox": _page(*BOX), "sentences": SENTENCES},
        title="What to do about your project",
        style=own("form.css"),
    )


def class_game(deck: Sequence[int], *, students: int, epsilon: float, cost: int) -> Playable:
    """The lecturer's form, for values that are drawn from the `deck` and a `cost` per student."""
    start = {"students": students, "epsilon": epsilon, "cost": cost}
    return Playable(
        own(*IN_A_FORM, "classroom.js"),
        {"deck": deck, "start": start, "emptyBox": _page(*BOX), "sentences": SENTENCES},
        title="The class game",
        style=own("form.css"),
    )


def _page(*scripts: str) -> str:
    shared = own(*EVERYWHERE, "storage.js", "screens.js")
    script = "\n".join([source("kit.js"), shared, own(*scripts)])
    return PAGE.format(plan=PLAN_GOES_HERE, style=own("page.css"), script=script)


def _with_plan(page: str, data: Mapping[str, Any]) -> str:
    # With no "<" in it, a name cannot end the element that holds it.
    text = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    return page.replace(PLAN_GOES_HERE, text, 1)

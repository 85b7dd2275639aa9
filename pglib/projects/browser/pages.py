"""Put the scripts and style sheets together: the ballot box, the reply page and the form."""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

from pglib.playable import source

own = partial(source, package="pglib.projects.browser")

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
<script type="module">{script}</script>
</html>
"""


def ballot_box(data: Mapping[str, Any]) -> str:
    """The page that takes every member's answer, adds the noise and closes the round."""
    return _with_plan(_page("result.js", "box.js"), data)


def reply_page(data: Mapping[str, Any]) -> str:
    """The page on which one member of a vote makes their own noisy reply."""
    return _with_plan(_page("reply.js"), data)


def _page(*scripts: str) -> str:
    shared = own("common.js", "typed.js", "rule.js", "storage.js", "screens.js")
    script = "\n".join([source("kit.js"), shared, own(*scripts)])
    return PAGE.format(plan=PLAN_GOES_HERE, style=own("page.css"), script=script)


def _with_plan(page: str, data: Mapping[str, Any]) -> str:
    # With no "<" in it, a name cannot end the element that holds it.
    text = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    return page.replace(PLAN_GOES_HERE, text, 1)

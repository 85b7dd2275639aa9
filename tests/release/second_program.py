"""A program that uses what the second release, commit 11d5dcc, added to the API page.

Run under that release, it writes the two files that `test_second_release.py` holds later ones to:

    PYTHONPATH=<a checkout of 11d5dcc> python tests/release/second_program.py
"""

import hashlib
import inspect
import io
import json
import lzma
import math
import pickle
import tempfile
from pathlib import Path

import numpy as np
import released_program
from released_program import DATA, flattened, read

import pglib as pg
from pglib import figures, fredholm
from pglib.claims import Claims
from pglib.explorers import Control, Explorer

FIGURES, STORED = DATA / "second_release_figures.json", DATA / "second_release_files.xz"
COUNTS = "bid,yes,no\n50,41,9\n150,33,17\n400,20,30\n800,7,43\n"
FOLLOW_UPS = """Bid;Answer;Bid 2;Answer 2;Weight
10,5;Yes;20;No;1
10,5;No;5;Yes;2
20;Yes;40;Yes;1
20;No;10,5;No;0,5
40;No;20;Yes;1
40;Refused;;;1
"""
STREET = {"people": 15, "cost": 3600, "subsidy": 3000, "epsilon": 2, "ceiling": 1500}
SEEDS = (0, 1, 2026, 2**70)
CHANNEL_METHODS = ("calibrate", "delta", "density", "epsilon", "mu", "tradeoff", "transmit")


def surveys():
    return {
        "counts": pg.Survey.read(io.StringIO(COUNTS)),
        "follow-ups": pg.Survey.read(FOLLOW_UPS.encode(), weight="Weight", decimal=","),
        "intervals": pg.Survey(
            [0, 12, 30, 48], [6, 24, 30, math.inf], [1, 2, 1, 1], counts=[5] * 4
        ),
    }


def plans():
    """A plan of each kind: with and without a question, a lottery and balanced bills."""
    survey = surveys()["counts"]

    def uniform(low=0, high=100, **changes):
        project = {"people": 5, "cost": 200, "subsidy": 60, "epsilon": 2, "goal": 0.5}
        return pg.assess(pg.Prior.uniform(low, high), **project | changes)

    return {
        "street": pg.assess(survey, **STREET),
        "street, pivot": pg.assess(survey, **STREET, payments="pivot"),
        "street, no funder": pg.assess(survey, **STREET | {"subsidy": 0}),
        "one bit": uniform(),
        "many answers": uniform(people=9, cost=450, subsidy=150, epsilon=6),
        "many answers, pivot": uniform(
            people=9, cost=450, subsidy=150, epsilon=6, payments="pivot"
        ),
        "no question": uniform(50, 100, people=3, cost=100),
        "dislike": uniform(-50, 150, subsidy=250),
        "large group": uniform(people=3001, cost=150_050.01, subsidy=60_020),
        "large sums": uniform(0, 5e10, people=20, cost=5e11, subsidy=2e11),
        "large sums, pivot": uniform(0, 2e11, cost=4e11, subsidy=12e10, payments="pivot"),
    }


def others():
    uniform, laplace = pg.Prior.uniform(-0.5, 1.5), pg.Laplace(scale=0.5)
    states = {0.0: pg.Prior.beta(1, 2, -1, 1), 1.0: pg.Prior.beta(2, 1, -1, 1)}
    bit = pg.RandomizedResponse(cutoff=0, epsilon=2)
    return {
        "balanced": pg.Economy(uniform, laplace, n=20).rule(0.5),
        "balanced bit": pg.Economy(uniform, bit, n=20).rule(0.5),
        "design": pg.optimal_design(uniform, 20, epsilon=4, revenue=-2, max_bins=4),
        "two states": pg.HierarchicalEconomy(states, laplace, n=60).rule(0.3),
        "two states, bit": pg.HierarchicalEconomy(states, bit, n=60).rule(0.3),
    }


def without_errors(results):
    return results[[name for name in results if not name.endswith("_error")]]


def use(thing):
    """What the public members that the release added give."""
    signals = np.where(np.arange(60) % 3, 1.0, 0.0)
    match thing:
        case pg.Survey():
            fitted = thing.fit(ceiling=1500, floor=0)
            return read(thing, "respondents effective_respondents") | {
                "intervals": list(thing.intervals),
                "turnbull": thing.turnbull(),
                "fit": fitted.fit,
                "people used": thing.reading["people used"],
            }
        case pg.Plan():
            summary = thing.summary()
            inputs = {name: summary.attrs[name] for name in ("people", "cost", "subsidy", "goal")}
            table = thing.channel and [thing.channel.cutoffs, thing.channel.probabilities]
            return {"verdict": thing.verdict, "summary": summary, "inputs": inputs, "table": table}
        case pg.Rule():
            return read(thing, "multiplier dither build_probability welfare revenue") | {
                "cutoffs": getattr(thing.economy.channel, "cutoffs", None),
                "balanced": thing.decide(signals[:20], payments="balanced", seed=1),
                "frontier": without_errors(thing.economy.frontier([0, 0.5, 2])),
            }
        case pg.HierarchicalRule():
            added = thing.economy.channel.name == "laplace"
            payments = "transfer" if added else "pivot"
            return read(thing, "build_probability welfare revenue") | {
                "summary": [without_errors(thing.summary(theta=t)) for t in (None, 1.0)],
                "bills": thing.decide(signals - 0.5 * added, payments=payments, seed=1),
            }


def functions():
    bound = pg.welfare_bound(pg.Prior.uniform(-0.5, 1.5), 20, epsilon=4, revenue=-2)
    return {"bound": without_errors(bound)}


def rounds(plan):
    """The fingerprint, and checksums of the signals and the cents of many rounds for each seed.

    The values come from a bit generator's raw output, which no version of NumPy may change.
    """
    inputs = plan.summary().attrs
    shape = (2000 // inputs["people"] + 2, inputs["people"])
    shares = np.random.PCG64(1).random_raw(shape) % 1000 / 1000
    values = inputs["floor"] + shares * (inputs["ceiling"] - inputs["floor"])
    names = [f"Flat {inputs['people'] - place}" for place in range(inputs["people"])]

    def checksum(*arrays):
        whole = [np.round(100 * array.values).astype(np.int64).tolist() for array in arrays]
        return hashlib.sha256(json.dumps(whole).encode()).hexdigest()[:16]

    found = {}
    for seed in SEEDS:
        signals = plan.transmit(values, seed=seed)
        many = plan.settle(signals, seed=seed)
        one = plan.settle(dict(zip(names, signals.values[0].tolist(), strict=True)), seed=seed)
        found[f"seed {seed}"] = {
            "signals": checksum(signals),
            "many rounds": checksum(many.build, many.bill, many.funder),
            "by name": checksum(one.build, one.bill, one.funder),
        }
    return found | {"fingerprint": many.attrs["fingerprint"]}


def signatures():
    """The arguments of each public function: whether each may go by place, and may be left out."""
    things = {name: getattr(pg, name) for name in pg.__all__}
    things |= {kind.__name__: kind for kind in (Claims, Control, Explorer, fredholm.Tikhonov)}
    drawing = ("axes", "panels", "lines", "markers", "benchmark", "show")
    things |= {f"figures.{name}": getattr(figures, name) for name in drawing}
    for name, kind in list(things.items()):
        if inspect.isclass(kind) and issubclass(kind, Exception):
            del things[name]
        elif inspect.isclass(kind):
            members = inspect.getmembers(kind, inspect.isroutine)
            if issubclass(kind, pg.Channel):
                members = [(key, member) for key, member in members if key in CHANNEL_METHODS]
            things |= {f"{name}.{key}": member for key, member in members if key[0] != "_"}
    return {
        name: [
            [argument.name, argument.kind.name, argument.default is not argument.empty]
            for argument in inspect.signature(thing).parameters.values()
        ]
        for name, thing in things.items()
        if callable(thing)
    }


def saved(plan):
    with tempfile.TemporaryDirectory() as folder:
        return plan.save(Path(folder, "plan.json")).read_bytes()


if __name__ == "__main__":
    made = plans()
    things = surveys() | made | others()
    results = {name: flattened(use(thing)) for name, thing in things.items()}
    results["functions"] = flattened(functions())
    results["rounds"] = {name: rounds(plan) for name, plan in made.items()}
    results["signatures"] = signatures()
    notice = made["street"].notice(title="The playground")
    results["notice"] = [notice.title, notice.sections]
    rows = (f"{json.dumps(name)}: {json.dumps(row)}" for name, row in results.items())
    FIGURES.write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")
    stored = {
        "pickles": {name: pickle.dumps(thing) for name, thing in things.items()},
        "first pickles": {k: pickle.dumps(v) for k, v in released_program.objects().items()},
        "notice": pickle.dumps(notice),
        "plans": {name: saved(plan) for name, plan in made.items()},
    }
    STORED.write_bytes(lzma.compress(pickle.dumps(stored)))

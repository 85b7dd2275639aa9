"""The error that asks the user to choose between readings, and the arguments that answer it."""

from collections.abc import Mapping, Sequence
from typing import Any

Arguments = dict[str, Any]


class Question(ValueError):
    """A file can be read in more than one way.

    Each of the `choices` is a condition in words, and the arguments of `Survey.read` to pass if it
    holds. The likeliest comes first.
    """

    def __init__(self, problem: str, choices: Sequence[tuple[str, Arguments]] = ()) -> None:
        advice = [f"{condition}, pass {spelled(choice)}." for condition, choice in choices]
        super().__init__(" ".join([problem, *advice]))
        self.problem, self.choices = problem, list(choices)


def one_of(problem: str, choices: Sequence[Arguments]) -> Question:
    """A question whose choices need no words of their own."""
    listed = " or ".join(f"({spelled(choice)})" for choice in choices)
    advice = f"Pass either {listed}." if len(choices) > 1 else f"Pass {listed[1:-1]}."
    question = Question(f"{problem} {advice}" if choices else problem)
    question.problem, question.choices = problem, [("", choice) for choice in choices]
    return question


def spelled(arguments: Mapping[str, Any]) -> str:
    """The arguments as they are typed in a call."""
    return ", ".join(f"{name}={value!r}" for name, value in arguments.items())


def call(path: str, arguments: Mapping[str, Any]) -> str:
    """The call that reads the file at `path`, or a variable `source` if there is no path."""
    typed = [repr(path) if path else "source", spelled(arguments)]
    return f"pg.Survey.read({', '.join(filter(None, typed))})"

"""A plan as a JSON file, the fingerprint of its terms, and the record of a ballot box."""

import hashlib
import json
import math
import os
import struct
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pglib.base.files import replacing
from pglib.projects.rounds.terms import Project, Question, Terms

PLAN, RECORD = "pglib plan", "pglib record"
NEWEST = {PLAN: 2, RECORD: 1}  # format versions
WRITERS = {PLAN: "Plan.save", RECORD: "a ballot box"}
LARGEST_FILE = 10**8  # bytes; a plan has about 10,000, and 60 more for each name
FORMAT_1_TERMS = ("project", "question", "quota", "chance", "grant", "surcharges")
FORMAT_1_PROJECT = ("people", "cost", "subsidy", "epsilon", "goal", "floor", "ceiling", "payments")


def as_json(terms: Terms) -> dict[str, Any]:
    """Every field of the terms. JSON has no infinity, so a secret ballot's ε is None."""
    fields = asdict(terms)
    if terms.secret:
        fields["project"]["epsilon"] = fields["question"]["epsilon"] = None
    return fields


def stored(terms: Terms) -> dict[str, Any]:
    """The fields that the terms' own format has."""
    fields = as_json(terms)
    if terms.version == 1:
        fields["project"] = {name: fields["project"][name] for name in FORMAT_1_PROJECT}
        return {name: fields[name] for name in FORMAT_1_TERMS}
    return fields


def restored(fields: Mapping[str, Any]) -> Terms:
    """The terms that `stored` gave, once lists are tuples again."""
    epsilon = {"epsilon": math.inf} if fields["question"]["epsilon"] is None else {}
    project = Project(**fields["project"] | epsilon)
    question = Question(**fields["question"] | epsilon)
    return Terms(**{"version": 1, **fields, "project": project, "question": question})


def fingerprint(terms: Terms) -> str:
    """A short code, which any change to the terms would change."""
    return digest(stored(terms), terms.version)[:16]


def digest(content: Any, version: int) -> str:
    """A checksum, which does not depend on the layout of the file."""
    text = json.dumps(content, sort_keys=True) if version == 1 else canonical(content)
    return hashlib.sha256(text.encode()).hexdigest()


def canonical(data: Any) -> str:
    """JSON data as text that a browser writes alike, since numbers and strings are in hexadecimal.

    >>> print(canonical({"b": [1, None], "a": "é"}))
    {'61:'c3a9,'62:[3ff0000000000000,null]}
    """
    if data is None or isinstance(data, bool):
        return json.dumps(data)
    if isinstance(data, str):
        return "'" + data.encode().hex()
    if isinstance(data, list | tuple):
        return "[" + ",".join(map(canonical, data)) + "]"
    if isinstance(data, dict):
        pairs = (f"{canonical(key)}:{canonical(data[key])}" for key in sorted(data))
        return "{" + ",".join(pairs) + "}"
    return struct.pack(">d", data + 0.0).hex()  # adding 0 turns −0 into 0


def plan_text(content: Mapping[str, Any], version: int) -> str:
    """The content as JSON, with its format and checksum."""
    head = {"format": PLAN, "format_version": version, "checksum": digest(content, version)}
    return (
        json.dumps(head | {"plan": content}, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
    )


def read_plan(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The content that `plan_text` wrote, from its file or from a record that has a copy."""
    found = _parsed(_content(path))
    if found.get("format") == RECORD and isinstance(found.get("plan_file"), str):
        found = _parsed(found["plan_file"])
    _require_format(found, PLAN, path)
    try:
        is_whole = found.get("checksum") == digest(found["plan"], found["format_version"])
    except (KeyError, ValueError, OverflowError, RecursionError):
        is_whole = False
    if not is_whole:
        raise ValueError(f"{path} has been changed since it was saved. Use the original file.")
    return found["plan"]


def read_record(record: str | os.PathLike[str] | Mapping[str, Any]) -> Mapping[str, Any]:
    """A ballot box's record, from its file or as parsed JSON."""
    if isinstance(record, Mapping):
        _require_format(record, RECORD, "The record")
        return record
    if not isinstance(record, str | os.PathLike):
        raise TypeError(f"record must be a path or a dict, but it is a {type(record).__name__}.")
    found = _parsed(_content(record))
    _require_format(found, RECORD, record)
    return found


def write(data: bytes, path: str | os.PathLike[str]) -> Path:
    """Make any missing folders, and replace an old file only once the new one is complete."""
    with replacing(path) as (draft, target):
        draft.write_bytes(data)
    return target


def ending(path: str | os.PathLike[str], *allowed: str) -> str:
    """The ending of a file's name, if it is one of those allowed."""
    if (found := Path(path).suffix.lower()) not in allowed:
        choice = " or ".join(filter(None, [", ".join(allowed[:-1]), allowed[-1]]))
        raise ValueError(f"path must end in {choice}, but it is {os.fspath(path)!r}.")
    return found


def _content(path: str | os.PathLike[str]) -> bytes:
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file at {path}.")
    return path.read_bytes() if path.stat().st_size <= LARGEST_FILE else b""


def _parsed(text: bytes | str) -> dict[str, Any]:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


def _require_format(found: Mapping[str, Any], kind: str, source: object) -> None:
    version = found.get("format_version")
    if found.get("format") != kind or not isinstance(version, int):
        raise ValueError(f"{source} was not written by {WRITERS[kind]}, or it is cut short.")
    if version > NEWEST[kind]:
        raise ValueError(
            f"{source} has format version {version}, and this pglib reads up to {NEWEST[kind]}. "
            "Upgrade the package."
        )

"""Stata and SPSS files, in which codes and columns may have labels."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pglib.surveys.formats.sheet import MOST_ROWS, Columns, Labelled, require_size, require_within


def read(content: bytes, program: str, encoding: str | None) -> Columns:
    """The file's columns. A value that the file declares to be missing is blank."""
    import pyreadstat

    reader = pyreadstat.read_dta if program == "Stata" else pyreadstat.read_sav
    options: dict[str, Any] = {"encoding": encoding, "disable_datetime_conversion": True}
    try:
        _, about = reader(io.BytesIO(content), metadataonly=True, **options)
        require_size(about.number_rows or 0, about.number_columns or 0)
        frame, about = reader(io.BytesIO(content), row_limit=MOST_ROWS + 1, **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise ValueError(
            f"The {program} file is empty or damaged ({error}). Save it again, or name its "
            "encoding, as in encoding='cp1252'."
        ) from None
    frame = pd.DataFrame(frame)
    require_within(len(frame), MOST_ROWS, "rows")
    for name, kind in about.readstat_variable_types.items():
        if kind == "float":  # it has seven digits, and 0.7 must not widen to 0.69999999
            frame[name] = frame[name].to_numpy(np.float32).astype(str).astype(float)
        if labels := about.variable_value_labels.get(name):
            frame[name] = _with_labels(frame[name], labels)
    labels_of_columns = {name: text for name, text in about.column_names_to_labels.items() if text}
    article = "a" if program == "Stata" else "an"
    description = f"{article} {program} file, with labels in place of codes"
    return Columns(description, frame.set_axis(frame.index + 1), labels_of_columns)


def _with_labels(column: pd.Series, labels: Mapping[Any, str]) -> pd.Categorical:
    places, codes = pd.factorize(column)
    cells = []
    for code in codes.tolist():
        if isinstance(code, float) and code.is_integer():
            code = int(code)
        cells.append(Labelled(code, labels[code]) if labels.get(code) else code)
    return pd.Categorical.from_codes(places, pd.Index(cells, dtype=object))

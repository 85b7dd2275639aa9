"""A survey that is uploaded in JupyterLab, with menus that answer the reader's questions."""

import ast
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from pglib.base.files import replacing
from pglib.base.progress import BUILDING_BOOK
from pglib.surveys import cells, formats, steps
from pglib.surveys.questions import Arguments, Question, call, spelled
from pglib.surveys.survey import Survey
from pglib.surveys.tables import Table

MENUS = {
    "bid": "Bid",
    "answer": "Answer",
    "second_bid": "Second bid",
    "second_answer": "Second answer",
    "amount": "Stated amount",
    "lower": "Lower end",
    "upper": "Upper end",
    "weight": "Weight",
    "counts": "People in a row",
}
TALLY_MENUS = {"yes": "Number of yes", "no": "Number of no", "asked": "Number asked"}


class Upload:
    """A button that uploads a survey, with a preview and a menu for each part.

    The file and the choices are kept in `folder`, so they outlast the kernel. Until a file is
    chosen, and while the book is built, the survey is read from `example`.
    """

    def __init__(self, folder: str | os.PathLike[str], *, example: Any) -> None:
        self._folder, self._example = Path(folder), example
        self._record = self._folder / ".choices"

    @property
    def name(self) -> str | None:
        """The name of the uploaded file, or None while the example is in use."""
        return self._kept()[0]

    def survey(self) -> Survey:
        """The uploaded survey, read with the choices that were made; or else the example."""
        name, arguments = self._kept()
        if name is None:
            return Survey.read(self._example)
        if not (self._folder / name).is_file():
            raise ValueError(
                f"The uploaded file {name!r} is missing from the folder {str(self._folder)!r}. "
                "Upload it again, or press 'Use the example'."
            )
        return Survey.read(self._folder / name, **arguments)

    def _kept(self) -> tuple[str | None, Arguments]:
        if os.environ.get(BUILDING_BOOK) or not self._record.exists():
            return None, {}
        try:
            name, arguments = ast.literal_eval(self._record.read_text(encoding="utf-8"))
        except (ValueError, SyntaxError, TypeError):
            raise ValueError(
                f"{str(self._record)!r} is damaged. Upload the file again, or press 'Use the "
                "example'."
            ) from None
        return name, arguments

    def _keep(self, name: str | None, arguments: Arguments) -> None:
        with replacing(self._record) as (draft, _):
            draft.write_text(repr((name, arguments)), encoding="utf-8")

    def _receive(self, name: str, content: bytes) -> None:
        name = Path(name).name.lstrip(".") or "survey"
        with replacing(self._folder / name) as (draft, _):
            draft.write_bytes(content)
        self._keep(name, {})

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self.widget()._repr_mimebundle_(**options)

    def widget(self) -> Any:
        """The controls, as a notebook shows them."""
        import ipywidgets

        chooser = ipywidgets.FileUpload(description="Upload")
        panel = ipywidgets.VBox()

        def choose(name: str | None, arguments: Arguments) -> None:
            self._keep(name, arguments)
            panel.children = self._panel(choose)

        def receive(_: Any) -> None:
            if chooser.value:
                self._receive(chooser.value[0]["name"], bytes(chooser.value[0]["content"]))
                chooser.value = ()  # so that the same file can be chosen again
                panel.children = self._panel(choose)

        chooser.observe(receive, "value")
        panel.children = self._panel(choose)
        back = _button("Use the example", lambda: choose(None, {}))
        return ipywidgets.VBox([ipywidgets.HBox([chooser, back]), panel])

    def _panel(self, choose: Callable[[str | None, Arguments], None]) -> list[Any]:
        """All that stands beneath the buttons, for the file and the choices that are kept."""
        try:
            name, arguments = self._kept()
        except ValueError as error:
            return [_alert(str(error))]
        if name is None:
            return [_html("<b>The example</b> is in use.")]

        def change(more: Arguments) -> None:
            merged = arguments | more
            choose(name, {key: value for key, value in merged.items() if value is not ...})

        path = self._folder / name
        shown = [_html(f"Your file is <b>{escape(name)}</b>.")]
        with suppress(ValueError, OSError):  # the outcome says why there is no table
            place: Arguments = {key: arguments.get(key) for key in ("sheet", "encoding")}
            table = steps.table_in(formats.content_of(path), place)
            preview = table.frame.iloc[:5, :30].fillna("").map(cells.written).to_html(border=0)
            shown += [_html(preview), _menus(table, arguments, change)]
        shown += self._outcome(call(path.as_posix(), arguments), change)
        if arguments:
            shown.append(_button("Forget my choices", lambda: choose(name, {})))
        return shown

    def _outcome(self, repeat: str, change: Callable[[Arguments], None]) -> list[Any]:
        """The account and the call that repeats it, or a question and a button for each choice."""
        try:
            account = self.survey()._repr_html_()
        except Question as question:
            buttons = [
                _button(
                    ": ".join(filter(None, [condition, spelled(choice)])), partial(change, choice)
                )
                for condition, choice in question.choices
            ]
            return [_alert(question.problem), *buttons]
        except ValueError as error:
            return [_alert(str(error))]
        advice = "If that is what you meant, run the cells below again. This call does the same:"
        code = f'<pre style="white-space: pre-wrap">{escape(repeat)}</pre>'
        return [_html(f"{account}<p>{advice}</p>{code}")]


def _menus(table: Table, arguments: Arguments, change: Callable[[Arguments], None]) -> Any:
    """A menu of columns for each part, and one of meanings for each code among the answers."""
    import ipywidgets

    columns = [(str(name)[:60], name) for name in table.frame.columns]
    counts = arguments.get("counts")
    tallies = counts if isinstance(counts, dict) else {}
    coding, missing = arguments.get("coding", {}), arguments.get("missing", [])

    def set_part(part: str, column: Any) -> None:
        change({part: column})

    def set_tally(part: str, column: Any) -> None:
        chosen = {key: name for key, name in (tallies | {part: column}).items() if name is not ...}
        change({"counts": chosen or ...})

    def set_meaning(code: Any, meaning: str | None) -> None:
        others = {key: value for key, value in coding.items() if key != code}
        silent = [value for value in missing if value != code]
        if meaning is None:
            silent.append(code)
        change(
            {
                "coding": (others | {code: meaning} if meaning else others) or ...,
                "missing": silent or ...,
            }
        )

    menus = []
    for part, label in MENUS.items():
        chosen = ... if part == "counts" and tallies else arguments.get(part, ...)
        options = [("(find it)", ...), ("(none)", None), *columns]
        menus.append(_menu(label, options, chosen, partial(set_part, part)))
    for part, label in TALLY_MENUS.items():
        options = [("(find it)", ...), *columns]
        menus.append(_menu(label, options, tallies.get(part, ...), partial(set_tally, part)))
    for code in [*coding, *missing][:24]:
        meanings = [("yes", "yes"), ("no", "no"), ("no answer", None)]
        menus.append(
            _menu(f"“{code}” means", meanings, coding.get(code), partial(set_meaning, code))
        )
    return ipywidgets.Box(menus, layout={"flex_flow": "row wrap"})


def _menu(
    label: str, options: list[tuple[str, Any]], chosen: Any, act: Callable[[Any], None]
) -> Any:
    import ipywidgets

    if chosen not in [value for _, value in options]:  # such as a list of columns
        options = [*options, (str(chosen), chosen)]
    values = [value for _, value in options]
    menu = ipywidgets.Dropdown(
        options=[(text, place) for place, (text, _) in enumerate(options)],
        value=values.index(chosen),
        description=label,
        style={"description_width": "9em"},
    )
    menu.observe(lambda event: act(values[event["new"]]), "value")
    return menu


def _button(label: str, act: Callable[[], None]) -> Any:
    import ipywidgets

    button = ipywidgets.Button(
        description=label, tooltip=label, layout={"width": "fit-content", "max_width": "98%"}
    )
    button.on_click(lambda _: act())
    return button


def _html(text: str) -> Any:
    import ipywidgets

    style = 'class="jp-RenderedHTMLCommon mathjax_ignore" style="overflow-x: auto"'
    return ipywidgets.HTML(f"<div {style}>{text}</div>")


def _alert(text: str) -> Any:
    return _html(f'<p role="alert"><b>The file is not read yet.</b> {escape(text)}</p>')

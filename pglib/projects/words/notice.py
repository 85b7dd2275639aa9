"""The page that tells participants the terms before they answer."""

from dataclasses import dataclass

from pglib.projects.rounds.terms import Terms
from pglib.projects.words import wording


@dataclass(frozen=True, repr=False)
class Notice:
    """Headed paragraphs, which print as text and show in a notebook as a page."""

    title: str
    sections: wording.Sections

    def __repr__(self) -> str:
        return wording.as_text(self.title, self.sections)

    def _repr_html_(self) -> str:
        return wording.as_html(self.title, self.sections)


def notice(terms: Terms, title: str, fingerprint: str) -> Notice:
    """See `Plan.notice`."""
    project, question = terms.project, terms.question
    group = f"{project.people:,} people share a project that costs {wording.exact(project.cost)}."
    if terms.balanced and terms.lots:
        group += f" If it is built, a funder pays {wording.exact(terms.grant)}."
    sections = {"The project": group, "The question": wording.asked(question)}
    if question.cutoffs:
        sections["The noise"] = wording.noise(question)
    sections |= {"The rule": wording.rule(terms), "The bills": wording.billing(terms)}
    if question.cutoffs:
        proviso = "If the others' values are as we have estimated, an" if terms.balanced else "An"
        sections["Your risk"] = (
            f"{proviso} honest answer serves you best, and on average you do not lose by taking "
            "part. But your bill follows your signal, which the noise may have changed, so it can "
            "be more than the project is worth to you."
        )
    sections["These terms are fixed"] = (
        f"Their fingerprint is {fingerprint}. Other terms would have another."
    )
    return Notice(title, tuple(sections.items()))

"""What a member and an organiser do at the ballot box, for the tests that drive it."""

import json

from playwright.sync_api import expect


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def heading(page):
    return page.get_by_role("heading", level=2)


def choose(page, name, answer):
    """Go as far as the screen that asks for a confirmation."""
    press(page, name)
    press(page, answer)


def vote(page, name, answer):
    choose(page, name, answer)
    press(page, "Confirm")
    press(page, "Next member")


def close(page):
    press(page, "Organiser: close the round")
    press(page, "Close it for good")
    expect(heading(page)).to_contain_text("The project")


def saved(page, label, folder):
    """The path of the file that a button saves."""
    with page.expect_download() as download:
        press(page, label)
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    return path


def record_of(page, folder):
    return json.loads(saved(page, "Save the record", folder).read_text(encoding="utf-8"))

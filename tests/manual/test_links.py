"""Each link leads somewhere, and each page and picture can be reached."""

import re

from tests.manual.pages import DOCS, PAGES, prose


def links(name):
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(name))
    return [((PAGES[name].parent / path).resolve() if path else PAGES[name], anchor) for path, anchor in targets]


def anchors(name):
    headings = re.findall(r"^#+ (.*)", prose(name), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_each_link_leads_to_a_file_and_a_heading():
    broken = [
        (name, path.name, anchor)
        for name in PAGES
        for path, anchor in links(name)
        if not path.exists() or (anchor and anchor not in anchors(path.stem))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    assert set(DOCS.glob("*.md")) - {path for path, _ in links("README")} == set()


def test_every_picture_is_shown():
    assert set((DOCS / "pictures").iterdir()) - {path for name in PAGES for path, _ in links(name)} == set()

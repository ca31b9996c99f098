"""Every link leads to a file and a heading that exist. Links to other sites are not followed."""

import re
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from support.manual import PAGES, name_of, text_of
from support.places import ROOT

SOURCES = ("*.py", "*.js", "*.html", "*.yml", "*.yaml", "*.toml", "*.json")


def tokens_of(page):
    return MarkdownIt().enable("table").parse(text_of(page))


def links_of(page):
    spans = [span for token in tokens_of(page) for span in token.children or ()]
    return [target for span in spans if (target := span.attrGet("href") or span.attrGet("src"))]


def anchors_of(page):
    """As GitHub makes them from headings."""
    titles = [title for opening, title in pairwise(tokens_of(page)) if opening.type == "heading_open"]
    texts = ["".join(span.content for span in title.children) for title in titles]
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in texts}


def file_of(link, page):
    path = unquote(urlsplit(link).path)
    return (page.parent / path).resolve() if path else page


def is_broken(link, page):
    parts, target = urlsplit(link), file_of(link, page)
    if parts.scheme:
        return False
    return not target.exists() or bool(parts.fragment and parts.fragment not in anchors_of(target))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_links_lead_somewhere(page):
    assert [link for link in links_of(page) if is_broken(link, page)] == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A broker's `run`\n\n[a](#a-brokers-run) [b](page.md#gone) ![c](gone.png) `[d](code.md)`\n")
    assert [link for link in links_of(page) if is_broken(link, page)] == ["page.md#gone", "gone.png"]


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    listed = {file_of(link, index) for link in links_of(index)} | {index, ROOT / "README.md", ROOT / "CHANGELOG.md"}
    assert [name_of(page) for page in PAGES if page.resolve() not in {each.resolve() for each in listed}] == []


def test_the_pages_that_messages_and_comments_name_exist():
    folders = [path for path in ROOT.glob("[a-z]*/") if (path / "__init__.py").exists() or path.name == "deploy"]
    files = [*ROOT.glob("*.yml"), *(path for folder in folders for kind in SOURCES for path in folder.rglob(kind))]
    named = {link for path in files for link in re.findall(r"\bdocs/[\w/-]+\.md(?:#[\w-]+)?", text_of(path))}
    assert "docs/kafka/runbook.md" in named
    assert [link for link in named if is_broken(link, ROOT / "README.md")] == []


def test_a_broker_reads_nothing_of_partitions_the_book_or_mccil():
    pages = [ROOT / "docs/glossary.md", *(ROOT / "docs/broker").glob("*.md")]
    assert len(pages) > 10
    assert [name_of(page) for page in pages if re.search(r"(?i)partition|`book`|mccil|kafka", text_of(page))] == []

from pathlib import Path
from xml.etree import ElementTree

import pytest


@pytest.fixture
def headlines(sample):
    return sample("headlines.rn", "expat.h")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_rss_of_many_chunks_agrees_with_elementtree(headlines, encoding):
    item = "<item><title> {0}: café &amp; <b>&#x1F600;</b><![CDATA[<raw>]]></title>\r\n<link>/{0}?a&amp;b</link></item>"
    items = "".join(map(item.format, range(400)))
    text = f'<?xml version="1.0" encoding="{encoding}"?><rss><channel><title>All</title>{items}</channel></rss>'
    Path("feed.xml").write_bytes(text.encode(encoding))
    expected = []
    for element in ElementTree.parse("feed.xml").iter("item"):
        expected += ["".join(element.find("title").itertext()).strip(), "    " + element.findtext("link")]
    assert headlines.lines("feed.xml") == expected


def test_atom(headlines):
    Path("feed.xml").write_text(
        """<feed xmlns="http://www.w3.org/2005/Atom">
        <entry><link href="/page"/><link rel="edit" href="/edit"/><title>Own</title>
            <source><title>Another's</title></source></entry>
        <entry/></feed>"""
    )
    assert headlines.lines("feed.xml") == ["Own", "    /page", "(no title)", "    (no link)"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: no element found"),
        ("<rss>\n<item></rss>", "line 2: mismatched tag"),
        ("<html/>", "this is a <html> document, not a feed"),
    ],
)
def test_bad_input(headlines, text, cause):
    Path("bad.xml").write_text(text)
    assert headlines.complaint("bad.xml") == f"headlines: bad.xml: {cause}"


def test_bad_arguments(headlines):
    assert headlines.shows_usage()
    assert headlines.complaint("absent.xml") == "headlines: absent.xml: No such file or directory"
    assert headlines.complaint(".") == "headlines: .: Is a directory"

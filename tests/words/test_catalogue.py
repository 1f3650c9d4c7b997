import re
from string import Formatter

import pytest

from nrs08.files import words
from tests.words import catalogue


@pytest.fixture(scope="module")
def entries():
    return catalogue.read()


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def placeholders(text):
    return {field[1:] for field in Formatter().parse(text) if field[1] is not None} | set(
        re.findall(r"%\(\w+\).|%[sr]", text)
    )


def test_every_phrase_has_its_spanish_and_no_entry_is_left_over(entries):
    used = catalogue.phrases_in_use()
    assert used - entries.keys() == set(), "run `make generate`, and write their Spanish in es.po"
    assert entries.keys() - used == set(), "run `make generate`"
    assert [m.id for m in entries.values() if m.fuzzy or not all(forms(m.string))] == []


def test_both_languages_have_the_same_placeholders(entries):
    for message in entries.values():
        for english, spanish in zip(forms(message.id), forms(message.string), strict=True):
            assert placeholders(spanish) == placeholders(english), english
            assert spanish.count("%") == english.count("%") or "%s" not in english, english


def test_the_catalogue_is_as_make_words_writes_it(entries):
    spanish = {key: message.string for key, message in entries.items()}
    assert catalogue.CATALOGUE.read_text("utf-8") == catalogue.written(spanish)


def test_the_compiled_catalogue_is_not_stale():
    assert words.COMPILED.read_bytes() == catalogue.compiled(), "run `make generate`"


def test_the_product_gives_every_entry_as_it_is_written(entries):
    with words.speaking("es"):
        for (context, english), message in entries.items():
            if message.pluralizable:
                assert [words.ngettext(*english, n) for n in (1, 0, 2)] == [
                    *message.string,
                    message.string[1],
                ]
            else:
                assert (words.pgettext(context, english) if context else words._(english)) == message.string


def test_no_risk_reads_as_a_permission(entries):
    permission = re.compile(r"barra puede|pueden? (lucir|estar encendid|quedar encendid)", re.IGNORECASE)
    pages = [path.read_text("utf-8") for path in catalogue.PROJECT.glob("docs/*.md")]
    texts = [*pages, *(form for message in entries.values() for form in forms(message.string))]
    assert [found[0] for text in texts for found in permission.finditer(text)] == []


def test_the_spanish_safety_page_has_the_english_ones_times_and_parts():
    def outline(name):
        page = (catalogue.PROJECT / "docs" / name).read_text("utf-8")
        times = re.findall(r"(\d[\d.,]*)\s(m?s)\b", page)
        return sorted((n.replace(",", "."), unit) for n, unit in times), re.findall(
            r"(?m)^(?:#+|\||-|\d\.) ", page
        )

    assert outline("seguridad.md") == outline("safety.md")


def test_what_the_catalogue_lacks_stays_as_it_is():
    with words.speaking("es"):
        assert [words._(text) for text in ("not a phrase", "")] == ["not a phrase", ""]
        assert [words.term(value) for value in ("bar", "rsa_back")] == ["barra", "rsa_back"]


def test_a_phrase_that_cannot_be_looked_up_is_refused():
    assert list(catalogue.in_python("f\"{_('inside')}\"")) == [(None, "inside")]
    with pytest.raises(ValueError, match="cannot be looked up"):
        list(catalogue.in_python('_(f"{count} alarms")'))

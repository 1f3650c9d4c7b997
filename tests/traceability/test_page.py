import pytest

from tests.traceability.page import PAGE, SOURCE, TITLES, link, page_text


def test_the_page_is_up_to_date_and_every_reference_exists():
    assert PAGE.read_text(encoding="utf-8") == page_text(), "run `make generate`"


def test_every_row_and_section_is_there_once():
    assert sorted(number for entry in SOURCE["rows"] for number in entry["numbers"]) == list(range(1, 17))
    sections = [entry["clause"] for entry in SOURCE["clauses"]]
    assert sections == sorted(sections)
    assert {*sections, "3"} == TITLES.keys()


def test_every_clause_is_met_by_something_or_lies_outside():
    for entry in SOURCE["clauses"]:
        assert bool(entry.get("code") or entry.get("drawings")) != bool(entry.get("outside")), entry["asks"]


@pytest.mark.parametrize(
    "reference",
    ["docs/absent.md", "firmware_py/nrs08/core/rows.py::Aspect", "wiring/boxes/gpio/parts.csv::Semaphore"],
)
def test_a_reference_that_leads_nowhere_is_refused(reference):
    with pytest.raises((LookupError, FileNotFoundError)):
        link(reference)

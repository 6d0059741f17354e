from tests.sample_book import reply_in, upload
from tests.service import codes
from tests.sheets.desk import saved


def test_an_option_that_settles_late_warns(api):
    reply = reply_in(upload(api, saved("late_value_date.csv")))
    assert ("value_date" in codes(reply["results"][0]), codes(reply)) == (True, [])


def test_each_row_of_a_kind_has_its_value_date_checked(api):
    """The expiry is Monday 15 June 2026, which settles on the Wednesday. March is the premium's date."""
    days = ["2026-06-17", "2026-12-17", "2026-03-18", "", "2026-06-17"]
    sheet = "Pair,Product,Strike,Expiry,Value Date\n" + "".join(
        f"EURUSD,Call,1.1,2026-06-15,{day}\n" for day in days
    )
    reply = reply_in(upload(api, sheet))
    assert ["value_date" in codes(each) for each in reply["results"]] == [False, True, False, False, False]


def test_a_value_date_that_was_read_is_not_reported_as_unread(api):
    sheet = "Pair,Product,Strike,{}\nEURUSD,Fwd,1.1,2026-06-17"
    for heading, options in (("Value Date", {}), ("Valuta", {"mapping": "Valuta=value_date"})):
        reply = reply_in(upload(api, sheet.format(heading), **options))
        assert (reply["results"][0]["expiry_date"], codes(reply)) == ("2026-06-15", [])

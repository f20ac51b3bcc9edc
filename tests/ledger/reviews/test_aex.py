"""The AEX family's reviews, sentence by sentence."""

from datetime import date
from fractions import Fraction

import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.ledger.values.errors import Refused

from tests.ledger.reviews.amsterdam import TIERS, code, shares, trading
from tests.made_up import write_csv
from tests.support import close_to, event

MAY = "date=2024-05-01"


def resize(number, like, when=MAY):
    return f"company_data {code(number)} {when} listed_shares={shares(like) + 1}"


class TestAnnual:
    def test_dates(self, family):
        review = family.ledger.review("F", "2024-03")
        assert (review.cut_off, review.announcement, review.effective) == (
            date(2024, 2, 16),
            date(2024, 3, 13),
            date(2024, 3, 15),
        )
        due = [(row.date, row.what) for row in family.ledger.agenda(start="2024-02-01", end="2024-03-31")]
        assert due == [
            (review.cut_off, "review cut-off"),
            (review.announcement, "review announcement"),
            (review.effective, "review effective"),
        ]

    @pytest.mark.parametrize(
        ("line", "clause"),
        [
            ("company_data icb=30204000", "5.2.2 a"),
            ("company_data icb=30405000", "5.2.2 a"),
            ("company_data icb=30202015 shell=true", "5.2.2 a"),
            ("company_data icb=30202015", None),
            ("company_data holding_company=true", "5.2.2 b"),
            ("company_data recovery_box=true", "5.2.2 c"),
            ("company_data continuous_trading=false", "5.2.2 e"),
            ("company_data free_float=0.1249", "5.2.2 g"),
            ("company_data free_float=0.125 listed_shares=1400000000", None),
            ("company_data excluded=true", "5.2.2 h"),
        ],
    )
    def test_exclusions(self, family, line, clause):
        family.add(f"{line} security=C01 date=2024-02-16")
        found = family.candidate("2024-03", "C01")
        assert (found.index, found.clause) == ((None, f"AEX {clause}") if clause else ("AEX", "AEX 5.2.4"))

    @pytest.mark.parametrize(
        ("presence", "stays"),
        [
            ("dutch_assets=20%", True),
            ("dutch_head_office=20%", True),
            ("dutch_staff=10%", True),
            ("dutch_assets=19.9% dutch_head_office=19.9% dutch_staff=9.9%", False),
            ("dutch_assets=90% moved_without_merger=true", False),
        ],
    )
    def test_continued_eligibility_abroad(self, family, presence, stays):
        family.add("security_change C01 date=2024-01-10 market=XLON", f"company_data C01 date=2024-01-10 {presence}")
        assert (family.candidate("2024-03", "C01").index == "AEX") is stays

    @pytest.mark.parametrize(("listed", "index"), [(date(2024, 1, 5), "AEX"), (date(2024, 1, 8), None)])
    def test_thirty_trading_days_of_listing(self, family, listed, index):
        family.newcomer("NEW", 1, listed=listed)
        assert family.candidate("2024-03", "NEW").index == index

    @pytest.mark.parametrize(
        ("like", "moves"),
        [(24, {}), (23, {"C30": "AEX", "C25": "AMX"})],
        ids=["24th loses to constituents in the buffer", "23rd is certain"],
    )
    def test_the_buffer(self, family, like, moves):
        family.add(resize(30, like, "date=2024-02-01"))
        assert family.moves("2024-03") == moves

    @pytest.mark.parametrize(
        ("size_of", "velocity", "index"),
        [
            (1, 0.25, "AEX"),
            (1, 0.2499, None),
            (45, 0.2499, None),
            (46, 0.2499, "ASCX"),
            (46, 0.15, "ASCX"),
            (46, 0.1499, None),
        ],
    )
    def test_velocity_and_the_bar_on_large_illiquid_companies(self, family, size_of, velocity, index):
        family.newcomer("NEW", size_of, velocity, listed=date(2023, 1, 2))
        assert family.candidate("2024-03", "NEW").index == index

    @pytest.mark.parametrize(("volume", "index"), [(50_000, "ASCX"), (49_999, None)])
    def test_a_member_needs_a_velocity_of_ten_percent(self, family, volume, index):
        family.trade(trading("C70", volume))
        assert family.candidate("2024-03", "C70").index == index

    def test_velocity_leaves_out_the_first_twenty_days_extrapolates_and_floors_the_free_float(self, family):
        family.newcomer("NEW", 1, velocity=0.1, listed=date(2023, 10, 2))
        family.trade(trading("NEW", 10**9, date(2023, 10, 2), date(2023, 10, 27)))
        family.add("company_data NEW date=2024-01-02 free_float=0.15")
        assert family.candidate("2024-03", "NEW").velocity == close_to(0.4)

    def test_only_the_most_active_line_of_a_company_counts(self, family):
        family.add("company_data C01 date=2024-01-02 company=Twin", "company_data C09 date=2024-01-02 company=Twin")
        assert [family.candidate("2024-03", name).clause for name in ("C01", "C09")] == ["AEX 5.2.4", "AEX 5.2.6"]

    def test_a_spun_off_company_takes_on_its_parents_trading(self, family):
        family.add(
            "security KID market=XAMS listed=2024-02-12",
            "spin_off C01 ex_date=2024-02-12 child=KID new=1 held=1 price=1",
        )
        family.add(f"company_data KID date=2024-02-12 listed_shares={shares(1)} free_float=1")
        family.trade(trading("KID", 0, date(2024, 2, 12)))
        found = family.candidate("2024-03", "KID")
        assert (found.index, found.velocity) == ("AEX", close_to(255 * (shares(1) // 260) / shares(1)))

    def test_shares_are_those_listed_at_the_cut_off_with_the_actions_since(self, family):
        """AEX 5.3.1."""
        family.add(
            "company_data C02 date=2024-02-16 listed_shares=198000001 free_float=0.975",
            "company_data C02 date=2024-02-19 listed_shares=5",
        )
        family.add(
            "split C02 ex_date=2024-03-01 new=2 old=1", "rights_issue C02 ex_date=2024-03-04 new=1 held=4 price=1"
        )
        line = family.line("2024-03", "C02")
        assert (line.shares, line.free_float) == (Fraction(198_000_001 * 5, 2), 1)

    def test_capping_repeats_until_no_weight_is_above_fifteen_percent(self, family):
        """AEX 5.3.3. C02 weighs under 15% until C01 is capped."""
        family.add(
            "company_data C01 date=2024-02-01 listed_shares=3000000000",
            "company_data C02 date=2024-02-01 listed_shares=1000000000",
        )
        lines = [row for row in family.ledger.review("F", "2024-03").constituents if row.index == "AEX"]
        assert [row.weight for row in lines[:2]] == close_to([0.15, 0.15])
        assert max(row.weight for row in lines) <= 0.15
        assert sum(row.weight for row in lines) == close_to(1)
        assert {row.capping for row in lines[2:]} == {1}

    def test_a_cap_that_cannot_be_met_is_an_error(self, family):
        family.add(*(f"company_data {code(n)} date=2024-02-01 excluded=true" for n in range(57, 81)))
        with pytest.raises(Refused, match="ASCX: a cap of 15% cannot be met by 6 constituents"):
            family.ledger.review("F", "2024-03")

    def test_all_missing_data_is_listed_except_that_of_an_excluded_company(self, family):
        family.add(
            *(f"security {name} market=XAMS" for name in ("NODATA", "NOVOLUME")),
            "security ABROAD market=XAMS currency=USD",
        )
        family.add("company_data NOVOLUME date=2023-01-02 listed_shares=5 free_float=1")
        family.ledger.import_prices(write_csv("date,security,close", [row[:3] for row in trading("NOVOLUME", 0)]))
        assert family.run("review", "F", "--month", "2024-03", status=2).stderr.splitlines()[:2] == [
            "error: F 2024-03: NODATA: lacks free_float; listed_shares; a close on or before 2024-02-16",
            "error: F 2024-03: NOVOLUME: lacks volume from 2023-02-17 to 2024-02-16",
        ]

    def test_what_a_target_lacks_is_not_blamed_on_its_acquirer(self, family):
        family.add("security X", "merger X accepted=2024-01-10 acquirer=C03 new=1 held=1")
        assert "C03: lacks listed_shares of X" in family.refusal(family.ledger.review, "F", "2024-03")

    def test_the_supervisor_can_revise_until_two_days_before(self, family):
        family.add(
            "revision F month=2024-03 date=2024-03-13 security=C01",
            "revision F month=2024-03 date=2024-03-13 security=C80 index=AEX",
        )
        assert family.moves("2024-03") == {"C01": None, "C80": "AEX"}
        assert "a later change is a correction" in family.refusal(
            family.add, "revision F month=2024-03 date=2024-03-14 security=C02"
        )


CASCADE = {"C25": "AMX", "C50": "ASCX", "C75": None}
REFILL = {"C26": "AEX", "C51": "AMX", "C76": "ASCX"}


class TestQuarterlySelection:
    """AEX 5.2.5."""

    def test_companies_are_ranked_at_the_cut_off_among_constituents_and_newly_listed_ones_alone(self, family):
        family.add(resize(60, 1), resize(80, 1), resize(1, 79))
        assert family.moves("2024-06") == {}
        assert [family.candidate("2024-06", name).rank for name in ("C60", "C01", "C80")] == [1, 75, None]

    @pytest.mark.parametrize(
        ("size_of", "moves"),
        [
            (23, {"NEW": "AEX", **CASCADE}),
            (24, {"NEW": "AMX", "C50": "ASCX", "C75": None}),
            (48, {"NEW": "AMX", "C50": "ASCX", "C75": None}),
            (49, {"NEW": "ASCX", "C75": None}),
            (73, {"NEW": "ASCX", "C75": None}),
            (74, {}),
        ],
    )
    def test_a_newly_listed_company_enters_at_rank_23_or_higher_and_the_lowest_cascade_down(
        self, family, size_of, moves
    ):
        family.newcomer("NEW", size_of)
        assert family.moves("2024-06") == moves

    @pytest.mark.parametrize(
        "how",
        [
            {"listed": date(2023, 12, 29)},
            {"data": "listed_on_euronext_before=true"},
            {"velocity": 0.14},
            {"data": "free_float=0.12"},
        ],
        ids=["listed last year", "came from another Euronext market", "too illiquid", "too little free float"],
    )
    def test_who_does_not_qualify_as_newly_listed(self, family, how):
        family.newcomer("NEW", 1, **how)
        assert family.moves("2024-06") == {}

    @pytest.mark.parametrize(("size_of", "moves"), [(45, {}), (46, {"NEW": "ASCX", "C75": None})])
    def test_a_large_illiquid_newcomer_does_not_enter_the_ascx(self, family, size_of, moves):
        family.newcomer("NEW", size_of, velocity=0.2)
        assert family.moves("2024-06") == moves

    def test_a_vacancy_is_filled_from_each_tier_below(self, family):
        family.add("merger C03 accepted=2024-05-21 cash=11")  # and it still trades at the cut-off
        assert family.moves("2024-06") == REFILL

    def test_the_ascx_is_refilled_only_with_a_company_that_was_eligible_at_the_annual_review(self, family):
        family.add("removal C60 after_close=2024-04-10")
        family.add(
            "company_data C76 date=2024-02-01 recovery_box=true", "company_data C76 date=2024-04-01 recovery_box=false"
        )
        assert family.moves("2024-06") == {"C77": "ASCX"}

    def test_a_newcomer_fills_a_vacancy_before_anyone_is_promoted(self, family):
        family.add("removal C03 after_close=2024-04-10")
        family.newcomer("NEW", 5)
        assert family.moves("2024-06") == {"NEW": "AEX"}

    def test_a_surplus_after_a_split_up_is_brought_down_to_25(self, family):
        family.add(
            "security KID market=XAMS listed=2024-04-10",
            "spin_off C01 ex_date=2024-04-10 child=KID new=1 held=1 price=1",
        )
        family.add(f"company_data KID date=2024-04-10 listed_shares={shares(1)} free_float=1")
        family.trade(trading("KID", 1, date(2024, 4, 10)))
        assert family.moves("2024-06") == CASCADE

    def test_an_ineligible_spin_off_that_is_held_at_the_cut_off_is_no_constituent(self, family):
        family.add(
            "security KID market=XNYS", "spin_off C01 ex_date=2024-05-24 child=KID new=1 held=1 price=1 eligible=false"
        )
        assert family.moves("2024-06") == {}

    def test_one_that_is_removed_goes_down_only_if_it_is_still_eligible(self, family):
        family.newcomer("NEW", 1)
        family.add(f"company_data C25 {MAY} recovery_box=true")
        assert family.moves("2024-06") == {"NEW": "AEX", "C25": None}


class TestQuarterlyWeighting:
    @pytest.mark.parametrize(
        ("data", "held", "free_float"),
        [
            ("listed_shares=199000001 free_float=0.95", 199_000_000, 1),
            ("listed_shares=199000001 free_float=0.90", 199_000_001, 0.9),
            ("listed_shares=238800000 free_float=0.95", 199_000_000, 1),
            ("listed_shares=238800001 free_float=0.95", 238_800_001, 0.95),
            ("listed_shares=159200000", 199_000_000, 1),
            ("listed_shares=159199999", 159_199_999, 1),
            ("listed_shares=400000000 keep_shares=true", 199_000_000, 1),
        ],
    )
    def test_both_figures_are_updated_at_ten_points_of_free_float_or_past_a_fifth_of_the_shares(
        self, family, data, held, free_float
    ):
        """AEX 5.3.2."""
        family.add(f"company_data C01 {MAY} {data}")
        line = family.line("2024-06", "C01")
        assert (line.shares, float(line.free_float)) == (held, free_float)

    def test_an_update_takes_in_the_actions_since_the_cut_off(self, family):
        family.add(f"company_data C01 {MAY} listed_shares=300000000", "split C01 ex_date=2024-06-03 new=2 old=1")
        assert family.line("2024-06", "C01").shares == 600_000_000

    def hold(self, family, first):
        others = " ".join(f"{code(n)}:{shares(n)}" for n in range(2, 26))
        family.add(f"amend AEX C01:{first} {others}")

    def test_capped_shares_are_held_constant(self, family):
        self.hold(family, "199000000:1:0.5")
        family.add(f"company_data C01 {MAY} listed_shares=398000000 free_float=0.8")
        line = family.line("2024-06", "C01")
        assert (line.shares, line.shares * line.free_float * line.capping) == (398_000_000, 99_500_000)

    @pytest.mark.parametrize(("extra", "weight"), [(0, 0.18), (1, 0.15)])
    def test_recapping_happens_only_above_eighteen_percent(self, family, extra, weight):
        """AEX 5.3.3."""
        count = Fraction(sum(map(shares, range(2, 26))) * 18, 82) + extra
        self.hold(family, count)
        family.add(f"company_data C01 {MAY} listed_shares={count}")
        assert family.line("2024-06", "C01").weight == close_to(weight)

    def test_a_joiner_takes_its_figures_from_the_cut_off_and_is_capped_on_the_announcement_date(self, family):
        """AEX 5.3.4."""
        family.newcomer("NEW", 1)
        family.add(
            "company_data NEW date=2024-05-24 free_float=0.95", "company_data NEW date=2024-05-27 free_float=0.5"
        )
        family.trade([(date(2024, 6, 19), "NEW", 45, 0)])  # which makes it about 16%
        line = family.line("2024-06", "NEW")
        assert (line.free_float, line.weight, line.change) == (Fraction(19, 20), close_to(0.15), "joins")


def test_a_committed_review_does_not_move_the_level_and_can_be_drawn_again(family):
    family.newcomer("NEW", 3, listed=date(2023, 1, 2))
    drawn = family.ledger.review("F", "2024-03", commit=True)
    assert all(row.level == close_to(1000) for row in family.ledger.levels())
    assert "NEW" in {row.security for row in family.ledger.holdings("AEX", "2024-03-18")}
    assert f"drawn_from={drawn.drawn_from}" in family.ledger.log(types=["review"])[0].terms
    assert not Ledger.review(family.ledger, "F", "2024-03", commit=True).receipt.recorded

    family.add("company_data NEW date=2024-02-01 excluded=true")
    assert family.ledger.review("F", "2024-03", known_at=drawn.drawn_from).constituents == drawn.constituents
    assert family.ledger.review("F", "2024-03").changes[0].recorded.startswith("differs from")
    assert "give --reason" in family.refusal(family.ledger.review, "F", "2024-03", commit=True)
    family.ledger.review("F", "2024-03", commit=True, reason="late exclusion")
    assert "NEW" not in {row.security for row in family.ledger.holdings("AEX", "2024-03-18")}


def test_data_dated_after_a_reviews_dates_never_changes_its_outcome(family):
    before = family.ledger.review("F", "2024-03")
    later = "date=2024-03-18"
    family.add(
        f"company_data C01 {later} free_float=0.1 listed_shares=1", f"shareholding C02 {later} holder=X stake=0.9"
    )
    family.add(
        f"security_change C03 {later} market=XLON",
        f"suspension C04 {later}",
        f"split C05 ex_{later} new=9 old=1",
        "merger C06 accepted=2024-03-18 cash=1",
    )
    family.add(
        "security KID market=XAMS",
        f"spin_off C07 ex_{later} child=KID new=1 held=1",
        "review AEX after_close=2024-04-19 C80:1",
    )
    family.newcomer("NEW", 1, listed=date(2024, 3, 18))
    family.trade([(date(2024, 3, 18), code(n), n, 0) for n in range(1, 81)])
    after = family.ledger.review("F", "2024-03")
    assert (after.constituents, after.universe) == (before.constituents, before.universe)


def test_before_the_weighting_date_a_review_is_preliminary(family):
    family.add("company_data C01 date=2024-02-01 excluded=true")
    family.ledger.append(
        [event(f"cancel {entry.id}") for entry in family.ledger.log(types=["prices"], start="2024-01-01")]
    )
    assert "is cut off on 2024-02-16" in family.refusal(family.ledger.review, "F", "2024-03")
    family.trade([row for n in range(1, 81) for row in trading(code(n), 10**6, date(2024, 1, 1), date(2024, 3, 12))])
    assert {row["status"] for row in family.rows("review", "F", "--month", "2024-03")} == {"preliminary"}
    assert family.moves("2024-03") == {"C01": None, **REFILL}
    assert "is preliminary" in family.refusal(family.ledger.review, "F", "2024-03", commit=True)


def test_a_back_test_builds_a_history_from_nothing(family):
    family.add(*(f"amend {index} base_date=2024-03-15 C80:1" for index in (*TIERS, "ALL")))
    family.newcomer("NEW", 1, listed=date(2024, 3, 1))
    head = family.ledger.head()
    trial = family.ledger.backtest("F", "2024-01", "2024-06")
    assert family.ledger.head() == head
    assert [(each.month, len(each.changes[0].joiners)) for each in trial] == [("2024-03", 25), ("2024-06", 1)]
    family.run("backtest", "F", "--from", "2024-01", "--to", "2024-06", "--commit")
    assert {row.security for row in family.ledger.holdings("AEX", "2024-06-24")} == {"NEW", *map(code, range(1, 25))}

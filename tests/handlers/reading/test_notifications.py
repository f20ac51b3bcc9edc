"""The journal as `eventsourcing`'s notification log."""

import pytest
from eventsourcing.application import NotificationLog
from eventsourcing.persistence import JSONTranscoder, Mapper
from eventsourcing.system import NotificationLogReader

from indexledger import Refused


def ids(notifications):
    return [each.id for each in notifications]


def test_the_librarys_reader_and_mapper_give_every_entry_in_order(any_operator):
    any_operator.two_shares("dividend A ex_date=D2 amount=1 id=X").publish(3)
    any_operator.add("amend X amount=2")
    any_operator.add("cancel X")
    log, head = any_operator.ledger.notification_log, any_operator.ledger.head().seq
    assert isinstance(log, NotificationLog)
    read = list(NotificationLogReader(log, section_size=3).read(start=1))
    assert ids(read) == list(range(1, head + 1))
    entries = [Mapper(JSONTranscoder()).to_domain_event(each).entry for each in read]
    assert [(each.id, each.hash) for each in entries] == [(row.id, row.hash) for row in any_operator.ledger.log()]
    amounts = [(e.before and e.before.amount, e.after and e.after.amount) for e in entries if e.origin == "X"]
    assert amounts == [(None, 1), (1, 2), (2, None)]
    assert [each.originator_version for each in read[-2:]] == [3, 4]  # after the security and its dividend


def test_a_selection_keeps_to_its_bounds_and_topics(operator):
    log = operator.ledger.notification_log
    assert log.select(None, 5) == []
    operator.two_shares("dividend A ex_date=D2 amount=1", "dividend B ex_date=D2 amount=1")
    assert ids(log.select(2, 2)) == ids(log.select(1, 9, stop=3, inclusive_of_start=False)) == [2, 3]
    assert ids(log.select(None, 1, topics=["prices/1"])) == [6]
    assert ids(log.select(1, 9, topics=["dividend/1"])) == [4, 5]
    assert (log["1,4"].next_id, log["5,8"].next_id, log.select(7, 5)) == ("5,8", None, [])


@pytest.mark.damages
def test_a_follower_is_never_given_a_journal_with_a_gap(operator):
    operator.two_shares().unguard()
    operator.sql("DELETE FROM journal WHERE id = 2")
    with pytest.raises(Refused) as refused:
        operator.ledger.notification_log.select(1, 9)
    assert refused.value.faults[0].code == "damaged"

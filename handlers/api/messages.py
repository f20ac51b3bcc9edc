"""Recording corporate actions from custodians' messages."""

from indexledger.handlers.api.base import Base, Location
from indexledger.handlers.results.messages import MessageReceipt


class Messaging(Base):
    def import_messages(
        self,
        *files: Location,
        skip_unknown: bool = False,
        reason: str | None = None,
        source: str | None = None,
        dry_run: bool = False,
        encoding: str | None = None,
    ) -> MessageReceipt:
        """Records, amends and cancels actions as MT564, seev.031 and seev.039 messages say.

        The receipt's `outcomes` has a line for each message. An incomplete or unconfirmed notice records no action.
        A damaged or contradictory message refuses the whole import, and so does a complete one about an
        undeclared security, unless `skip_unknown` is set.
        """
        from indexledger.handlers.messages.importing import import_messages
        from indexledger.handlers.messages.reading import read_messages

        received = read_messages(files, encoding, self._progress)
        with self._writing(reason, source, dry_run) as writer:
            return import_messages(writer, received, skip_unknown)

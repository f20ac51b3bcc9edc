"""The life of a corporate action notice: how a sender's messages record, amend and cancel actions."""

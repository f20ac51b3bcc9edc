"""Corporate action messages: read into one plain record, mapped to events, and followed through their life."""

"""Where uploads arrive: a local folder, or a URL that fsspec can list. An inbox is only ever read."""

from connectors.inbox.items import Inbox, InboxError, Item, StillChanging
from connectors.inbox.local import LocalInbox, local_folder

__all__ = ["Inbox", "InboxError", "Item", "StillChanging", "local_folder", "open_inbox"]


def open_inbox(location: str) -> Inbox:
    if not location.strip():
        raise InboxError("The inbox has no name. Give a folder or a URL.")
    if folder := local_folder(location):
        return LocalInbox(folder)
    from connectors.inbox.remote import RemoteInbox

    return RemoteInbox(location)

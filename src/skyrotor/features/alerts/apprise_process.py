"""Sends through Apprise. It is a process of its own, so that the daemon never holds its 26 MB.

Standard input is a JSON object: for each destination, its URL and a message, or null to have the
URL only checked. So no URL is ever on a command line. As each is done, one line of JSON gives the
destination and why it failed, or null. Apprise's own words are never passed on, as they can quote
a URL.
"""

import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed

import apprise


def _send(service: apprise.Apprise, message: dict[str, str] | None) -> str | None:
    if not service:
        return "Apprise does not understand this URL"
    if message is None:
        return None
    # Said to be plain text, it is escaped for the services that take HTML.
    result = service.notify(
        message["body"], message["title"], message["level"], body_format=apprise.NotifyFormat.TEXT
    )
    if result:
        return None
    said = " ".join(entry.message for entry in result.logs())
    if status := re.search(r"error=([1-5]\d\d)\b", said):
        return f"the service answered with HTTP status {status[1]}"
    if "connection error" in said.lower():
        return "the service cannot be reached"
    return "the service did not take the message"


def main() -> None:
    with ThreadPoolExecutor(20) as pool:  # side by side, so that one that hangs holds up no other
        sending = {
            pool.submit(_send, apprise.Apprise(url), message): destination
            for destination, (url, message) in json.load(sys.stdin).items()
        }
        for done in as_completed(sending):
            failure = "Apprise failed" if done.exception() else done.result()
            print(json.dumps([sending[done], failure]), flush=True)


if __name__ == "__main__":
    main()

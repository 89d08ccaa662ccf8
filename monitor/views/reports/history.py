"""Journal entries in plain words."""

from datetime import datetime

from betawatch.monitor.support import wording
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.reports.sentences import finding, sentence
from betawatch.storage.journal import Entry

_MOST_VALUES = 10


def describe(entry: Entry) -> tuple[str, str]:
    """What happened, and its particulars."""
    details = entry.details
    match entry.action:
        case "opened" | "updated":
            return f"Alert {entry.alert_id} {entry.action}", finding(
                details["summary"], entry.monitor
            )
        case "acknowledged" | "resolved":
            return f"Alert {entry.alert_id} {entry.action}", ""
        case "undelivered" | "resent" | "dropped":
            told = "is resolved" if details["event"] == "resolved" else "was raised"
            particulars = f"To {details['channel']}, that alert {entry.alert_id} {told}."
            return f"Message {entry.action}", particulars
        case "break-in-history":
            return "Break in the history; nobody paged", sentence(details["summary"])
        case "minor-change":
            return "Change below min_effect; nobody paged", sentence(details["summary"])
        case "improved":
            return "Improved; nobody paged", sentence(details["summary"])
        case "eased" | "moved-again":
            title = "Eased" if entry.action == "eased" else "Moved again, but no worse"
            return f"{title}; nobody paged", sentence(details["summary"])
        case "recovered" | "withdrawn":
            return entry.action.capitalize(), sentence(details["summary"])
        case "rebaselined":
            return "Rebaselined", f"The new regime starts at {details['from']}."
        case "retracted":
            span = " to ".join(dict.fromkeys(map(str, (details["from"], details["to"]))))
            return "Rows retracted", f"{wording.count(details['rows'], 'row')}, at {span}."
        case "pruned":
            rows = wording.count(details["rows"], "row")
            return "Old rows pruned", f"{rows} before {details['before']}."
        case "erased":
            return "Data erased", f"Its audits and {wording.count(details['rows'], 'row')}."
        case "silenced":
            until = to_stamp(datetime.fromisoformat(details["until"]))
            return "Silenced", f"Until {wording.clock_time(until)}."
        case "unsilenced":
            return "Silence ended", ""
        case "new-category":
            values = details["values"]
            more = ", …" if len(values) > _MOST_VALUES else "."
            return f"New category in {details['column']}", ", ".join(values[:_MOST_VALUES]) + more
        case "rebuilt":
            return "Rebuilt for a new formula", "From {} to {}.".format(*details["formula"])
        case "configured":
            return "Configured", details["formula"]
        case "reconfigured":
            edits = {key: edit for key, edit in details.items() if key != "source_hash"}
            told = "; ".join(f"{key}: {old} → {new}" for key, (old, new) in edits.items())
            return "Settings changed", told or "The source’s options."
    told = "; ".join(f"{key}: {value}" for key, value in details.items())
    return entry.action.replace("-", " ").capitalize(), told

"""What a site has handed out to other programs, which the record cannot tell: order numbers and events."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from optled.errors import InputError
from optled.files import check_format, write_json
from optled.site.pages.order_numbers import Issued
from optled.site.pages.paperwork import is_ours
from optled.site.record.diary import Entry

FILE_NAME = ".optled-paperwork.json"
FORMAT = 1


@dataclass(frozen=True)
class Register:
    record: str  # a digest of the record's first entry, which never changes
    site: str  # tells this site from others. It is kept here so that the folder may move
    calendar: str = ""  # as last written, since the user may take the file away to import it
    orders: list[Issued] = field(default_factory=list)

    @classmethod
    def load(cls, folder: Path, first: Entry) -> "Register":
        """One that is missing, damaged or another record's is started afresh."""
        record = _digest(first.entered, first.date)
        try:
            stored = json.loads((folder / FILE_NAME).read_bytes())
            if stored["record"] == record:
                check_format(stored["format"], FORMAT, folder / FILE_NAME)
                orders = [Issued(**one) for one in stored["orders"]]
                return cls(record, stored["site"], stored["calendar"], orders)
        except InputError:
            raise  # to write over a later release's would lose its numbers
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            pass
        file = folder / "tasks.ics"
        calendar = file.read_bytes().decode(errors="replace") if file.is_file() and is_ours(file) else ""
        # A script can start two sites of one plan within a second, so their folders must tell them apart.
        return cls(record, _digest(record, folder.resolve()), calendar)

    def save(self, folder: Path) -> None:
        write_json(folder / FILE_NAME, {"format": FORMAT, **asdict(self)})


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii([str(part) for part in parts]).encode()).hexdigest()[:16]

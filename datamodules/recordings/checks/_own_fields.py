"""Whether a lab's own fields mirror as the types in its mapping say."""

from collections.abc import Sequence

from sagittal.datamodules.recordings import Collection
from sagittal.evidence import check_types

from ._tests import Test


def check_own_fields(store: Collection, names: Sequence[str]) -> Test:
    """All recordings are tested together. Of `names`, those that are not read are passed over."""
    test = Test("your own fields mirror as their types say", "fields with a `type`, and varied motion")
    layout = store.schema.layout
    declared = [name for name in names if name in layout.slices]
    stretches = [
        {name: entry.recording[name][rows] for name in layout.slices}
        for entry in store.entries
        for rows in entry.recording.stretches()
    ]
    report = check_types(layout, stretches, declared)
    if report.findings or (declared and not report.untested):
        test.record([entry.name for entry in store.entries], report.findings)
    test.notes += [*report.doubts, *report.untested]
    return test

"""The text that `check` prints."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

from sagittal.datamodules.recordings import Collection, Entry, Split, data_source
from sagittal.datamodules.recordings.mapping import LogMapping

from ._tests import Test


def contents(
    store: Collection, split: Split | None, robot: str, mapping: LogMapping, window: int
) -> Iterator[str]:
    schema = store.schema
    fields = [
        f"{name} ({part.stop - part.start}{', computed' if name in schema.computed else ''})"
        for name, part in schema.layout.slices.items()
    ]
    yield f"Robot:    {robot}, group {schema.layout.symmetry.group.name}"
    joints = ", ".join(schema.layout.fields[0].components(schema.layout.symmetry))
    yield textwrap.fill(joints, 110, initial_indent="Joints:   ", subsequent_indent=" " * 10)
    yield f"Legs:     {', '.join(schema.legs)}"
    yield f"Mapping:  {mapping.path or 'none'}"
    yield f"Inputs:   {schema.layout.dim} channels: {', '.join(fields)}"
    yield f"Data:     {data_source(store.entries, mapping.labels == 'derived')}; {len(store.inputs):,} rows"
    parts: dict[str, list[str]] = {}
    if split:
        counts = []
        for part, segments in vars(split).items():
            counts.append(f"{part} {sum(segment.windows(window) for segment in segments):,}")
            rows = Counter[str]()
            for segment in segments:
                rows[segment.entry.name] += len(segment)
            for name, count in rows.items():
                parts.setdefault(name, []).append(f"{part} {count:,}")
        yield f"Windows:  {', '.join(counts)}"
    table = [
        ["recording", "rows", "rate (Hz)", "gaps", *(f"{leg} contact" for leg in schema.legs), "split (rows)"]
    ]
    table += [[*_row(entry, store), ", ".join(parts.get(entry.name, ["-"]))] for entry in store.entries]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    yield ""
    for name, *numbers, last in table:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), last])
    yield ""


def _row(entry: Entry, store: Collection) -> list[str]:
    contacts, rate = entry.recording.contacts, entry.rate
    shares = ["-"] * len(store.schema.legs)
    if contacts is not None and len(contacts):
        shares = [f"{share:.0%}" for share in contacts.mean(axis=0)]
    timing = [f"{rate:.4g}", str(len(entry.gaps))] if rate else ["-", "-"]
    return [entry.name, f"{len(entry.recording):,}", *timing, *shares]


def conventions(tests: Sequence[Test], recordings: int) -> Iterator[str]:
    for test in tests:
        if not test.tested:
            yield f"skipped  {test.title} (needs {test.needs})"
            continue
        count = len(test.tested)
        some = f" ({count} of {recordings} recordings tested)" if count < recordings else ""
        yield f"{'ALARM' if test.alarms else 'ok':<9}{test.title}{some}"
        for message, names in test.alarms.items():
            yield f"           {message}"
            yield f"             in {'all recordings' if len(names) == recordings > 1 else ', '.join(names)}"
    for test in tests:
        yield from (f"\nNote: {note}" for note in test.notes)

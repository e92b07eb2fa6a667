"""What `Relay` sends to its worker."""

from collections.abc import Iterable
from typing import Literal, NotRequired, TypedDict


class RunDescription(TypedDict, total=False):
    """Arguments of `wandb.init`."""

    project: str | None
    entity: str | None
    name: str
    group: str
    job_type: str
    tags: list[str]
    notes: str
    config: dict[str, object]
    resume: Literal["allow"] | None


class Opening(RunDescription, total=False):
    """The first message. With a `watched_process`, W&B collects system metrics."""

    watched_process: int | None


class TableContent(TypedDict):
    columns: list[str | int]
    data: list[Iterable[object]]


class Curves(TypedDict):
    """Arguments of `wandb.plot.line_series`."""

    xs: list[list[float]]
    ys: list[list[float]]
    keys: NotRequired[list[str]]
    title: NotRequired[str]
    xname: NotRequired[str]


class DashboardLayout(TypedDict):
    """Arguments of `save_dashboard`."""

    name: str
    groups: list[str]
    scores: list[str]
    images: list[str]
    tables: list[str]


class Message(TypedDict, total=False):
    """A `row` of metrics.csv; or final `metrics` with the four that follow; or a `dashboard`; or the end."""

    row: dict[str, float]
    metrics: dict[str, float]
    summary: dict[str, object]
    tables: dict[str, TableContent]
    curves: dict[str, Curves]
    images: dict[str, str]
    dashboard: DashboardLayout
    exit_status: int

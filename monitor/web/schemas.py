"""The API's answers, described for OpenAPI. A test holds them to the documents themselves."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from betawatch.monitor.config.channel import Severity

AlertKind = Literal["instability", "stale", "failing", "bias", "noise", "stuck"]
AlertState = Literal["open", "acknowledged", "resolved"]
DeliveryState = Literal["pending", "sent", "failed", "cancelled"]
MonitorState = Literal["warming-up", "stable", "unstable", "stale", "failing"]
RowTime = Annotated[
    str | int | float, Field(description="A row's time: ISO 8601, or a counter's value.")
]
Effect = Annotated[
    float | None, Field(description="RMS change in fitted values, in residual standard deviations.")
]


class Refusal(BaseModel):
    detail: str = Field(description="The cause and the cure.")


class HealthReport(BaseModel):
    status: Literal["ok", "failing"]
    scheduler: bool
    database: bool
    detail: str | None = Field(default=None, description="Given when the store takes no writes.")


class Monitor(BaseModel):
    name: str
    state: MonitorState
    observations: int
    definition: str = Field(description="Its table in the configuration.")
    group: str | None
    formula: str
    phase: Literal["warming-up", "stable", "unstable"] = Field(description="The detector's state.")
    problems: list[str]
    revised: int
    waiting: int = Field(description="Rows whose outcomes are missing or not yet judged.")
    set_aside: int
    source_set_aside: int = Field(description="For a group: its source's unreadable rows.")
    regime_rows: int
    warmup: int | None
    statistic: float | None
    threshold: float | None
    p_value: float | None
    adjusted_p_value: float | None = Field(description="Benjamini–Hochberg, across the fleet.")
    last_audit: int | None
    last_time: RowTime | None
    last_time_label: str | None
    baseline_start: RowTime | None
    baseline_start_label: str | None
    last_break: RowTime | None
    last_break_label: str | None
    polled_at: datetime | None
    overdue_since: datetime | None = Field(description="If a poll is overdue, when it was due.")
    messages_waiting: int = Field(description="Being retried, or unsent for over a minute.")
    messages_failed: int
    fresh_at: datetime | None = Field(description="When a usable row last arrived.")
    silenced_until: datetime | None
    owner: str
    labels: dict[str, str]
    link: str


class Receipt(BaseModel):
    added: int
    revised: int
    repeated: int
    set_aside: int
    reasons: list[str] = Field(description="Why the first few unusable rows were set aside.")
    notices: list[str]


class SetAsideRow(BaseModel):
    place: str
    reason: str
    content: str


class Change(BaseModel):
    name: str
    before: float | None
    after: float | None
    interval: list[float | None] = Field(description="95%, for the difference.")


_LOSS_RATIO = "The deployed model's RMSE since the break, over its RMSE before."


class Alert(BaseModel):
    id: int
    uid: str = Field(description="Its name in other systems.")
    monitor: str
    kind: AlertKind
    state: AlertState
    severity: Severity
    summary: str = Field(description="The headline.")
    detail: str = Field(description="Further sentences, or none.")
    advice: str = Field(description="What to do, or nothing.")
    raised_at: datetime
    updated_at: datetime
    resolved_at: datetime | None
    resolution: Literal["recovered", "withdrawn"] | None = Field(
        description="If the rows ended it."
    )
    resolution_note: str | None
    silenced: bool = Field(description="Whether it was raised during a silence.")
    found_by: str | None
    detected_time: RowTime | None
    break_time: RowTime | None
    break_interval: list[RowTime] | None
    changed: list[Change]
    effect: Effect
    shift: float | None = Field(
        description="The mean change in fitted values, in the response's units."
    )
    error_ratio: float | None = Field(description="The old coefficients' RMSE over the new ones'.")
    loss_ratio: float | None = Field(description=_LOSS_RATIO)
    model_version: str | None = Field(description="The version in use at the break.")
    incident: int | None = Field(description="Shared by the alerts of groups that broke together.")
    owner: str
    labels: dict[str, str]
    link: str


class Worst(BaseModel):
    id: int
    monitor: str
    summary: str
    effect: Effect
    shift: float | None


class Incident(BaseModel):
    id: int = Field(description="That of its first alert.")
    definition: str
    state: AlertState = Field(description="That of its least settled alert.")
    severity: Severity
    summary: str
    groups: int
    alerts: int
    unresolved: int = Field(description="Of its alerts.")
    latest_alert: int
    break_time: RowTime = Field(description="The median of its alerts' breaks.")
    direction: Literal["higher", "lower", "tilted"] = Field(description="The commonest.")
    worst: list[Worst]
    raised_at: datetime
    updated_at: datetime
    resolved_at: datetime | None
    silenced_until: datetime | None = Field(description="The end of its latest silence.")
    owner: str
    labels: dict[str, str]
    link: str


class Changed(BaseModel):
    alerts: list[int] = Field(description="The ids of those that changed.")


class Silenced(BaseModel):
    silenced_until: datetime | None


class Rebaselined(BaseModel):
    rebaselined: list[str]
    skipped: dict[str, str] = Field(description="The reason, by monitor.")


class Entry(BaseModel):
    id: int = Field(description="Rises with every entry. Pass the last one seen as `after`.")
    at: datetime
    monitor: str
    alert_id: int | None
    action: str
    actor: str
    comment: str
    details: dict[str, Any]


class Event(Entry):
    alert: Alert = Field(description="The alert as it stands now.")


class Delivery(BaseModel):
    id: int
    uid: str = Field(description="The same on every attempt.")
    alert_id: int
    monitor: str
    channel: str
    event: Literal["firing", "resolved"]
    state: DeliveryState
    attempts: int
    created_at: datetime
    due_at: datetime | None
    sent_at: datetime | None
    last_error: str | None


class AlertInFull(Alert):
    history: list[Entry]
    deliveries: list[Delivery]


class Resent(BaseModel):
    resent: int


Part = dict[str, Any]  # as in the JSON of `betawatch audit`; older audits lack these


class Break(BaseModel):
    index: int = Field(description="The first row of the new regime, from 0.")
    time: RowTime
    label: str
    interval: list[int]
    interval_times: list[RowTime]
    interval_labels: list[str]
    p_value: float
    effect: Effect
    ambiguous: bool = Field(description="Whether the data cannot tell which coefficient moved.")
    changed: list[Change]
    kind: Literal["step", "episode", "drift", "season"] | None = None
    shift: float | None = Field(None, description="The mean change in fitted values.")
    rms_shift: float | None = None
    shift_percent: float | None = None
    error_ratio: float | None = Field(None, description="The old coefficients' RMSE over the new.")
    error_growth: float | None = Field(None, description="That RMSE over what it was before.")
    glitches: int | None = Field(None, description="The rows left out of the size and the cost.")
    loss_ratio: float | None = Field(None, description=_LOSS_RATIO)
    loss: Part | None = None
    visible: list[str] | None = Field(None, description="The coefficients that sentences name.")
    dummies: list[str] | None = None


class _Span(BaseModel):
    first_time: RowTime
    last_time: RowTime
    first_label: str
    last_label: str


class Regime(_Span):
    start: int
    stop: int
    coefficients: dict[str, float | None]
    standard_errors: dict[str, float | None]
    noise: float | None
    accuracy: Part | None = None


class Outcome(BaseModel):
    statistic: float | None
    critical_value: float | None
    p_value: float
    rejected: bool


class Audit(Outcome, _Span):
    id: int
    monitor: str
    created_at: datetime
    package_version: str
    revision: int
    verdict: str
    formula: str
    method: str
    alpha: float
    seed: int
    subset: list[str] | None
    n: int
    periods: int | None = Field(
        default=None, description="Distinct times among the rows. Older audits lack it."
    )
    dropped_rows: int
    data_hash: str
    reliable: bool
    detectable_effect: Effect
    breaks: list[Break]
    regimes: list[Regime]
    paper: dict[str, Outcome | None] = Field(description="The paper's V and Q tests.")
    notes: list[str]
    response: str | None = None
    paper_options: Part | None = None
    detectable_shift: float | None = Field(None, description="In the response's units.")
    findings: list[Part] | None = Field(None, description="The breaks, as changes of each kind.")
    season: Part | None = None
    stuck: list[Part] | None = None
    likely_forecast: str | None = None
    dummies: list[str] | None = None
    disagreement: str | None = None
    accuracy: Part | None = None
    expectation: Part | None = None
    benchmark: Part | None = None

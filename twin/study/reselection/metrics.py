"""The figures that a period can be recommended by."""

from dataclasses import dataclass

from twin.study.quantities import DETECTION, GOSPA, HELD, OUTAGE, POWER, SENSING, WEAKEST, Quantity

SERVICE = {DETECTION: 1, HELD: 1, OUTAGE: -1}  # 1 if more is better
SERVICE_LOSS = 0.02  # of each, against the period that does best in it


@dataclass(frozen=True)
class Metric:
    """One choice of ``--metric``.

    Attributes:
        loss: How much a longer period may lose to the best one, in dB, points, metres or watts.
        companion: The figure that the table and the plot set beside it.
        sign: 1 if more is better, and -1 if less is.
        keeps_service: Whether only the periods count that serve about as well as any does.
    """

    name: str
    quantity: Quantity
    loss: float
    companion: Quantity
    definition: str
    sign: int = 1
    keeps_service: bool = False

    @property
    def tolerated(self) -> float:
        """``loss`` in the unit of summary.csv."""
        return self.loss / self.quantity.scale

    @property
    def loss_text(self) -> str:
        unit = self.quantity.difference_unit
        return f"{self.loss:g} {unit.removesuffix('s') if self.loss == 1 else unit}"


METRICS = {
    metric.name: metric
    for metric in (
        Metric(
            "sensing",
            SENSING,
            0.5,
            DETECTION,
            "Sensing SINR is the sum over targets, as a mean in dB.",
        ),
        Metric(
            "weakest",
            WEAKEST,
            0.5,
            DETECTION,
            "Weakest-target SINR is the least of the targets' SINRs at each time, as a mean in dB.",
        ),
        Metric(
            "detection",
            DETECTION,
            2.0,
            SENSING,
            "Detection probability is the mean over targets and time.",
        ),
        Metric(
            "tracking",
            GOSPA,
            0.5,
            HELD,
            "GOSPA error counts position errors, missed targets and false tracks; less is better.",
            sign=-1,
        ),
        Metric(
            "energy",
            POWER,
            10.0,
            DETECTION,
            "Power is what the whole network draws, and only the periods that keep the service are"
            " recommended.",
            sign=-1,
            keeps_service=True,
        ),
    )
}

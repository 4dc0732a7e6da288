"""Builds the console's view of the site's power, the price and the energy plan."""

from adapters.console.views import View
from dispatcher.service.metrics import Metrics
from dispatcher.state.energy_status import EnergyStatus


def energy_view(status: EnergyStatus, totals: Metrics) -> View | None:
    """None on a site that has neither a limit nor prices."""
    if status.limit_kw is None and not status.plan:
        return None
    return {
        "power_kw": status.power_kw,
        "limit_kw": status.limit_kw,
        "price": status.price,
        "worth": status.worth,
        "stored_kwh": status.stored_kwh,
        "capacity_kwh": status.capacity_kwh,
        "charged_kwh": totals.charged_kwh,
        "bill": totals.bill,
        "plan": [
            {
                "start": round(step.start),
                "end": round(step.end),
                "price": step.price,
                "charge_kw": round(step.charge_kw),
                "stored_kwh": round(step.stored_kwh),
            }
            for step in status.plan
        ],
    }

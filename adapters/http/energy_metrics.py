"""The metrics of the site's power, the price of energy and the fleet's batteries."""

from collections.abc import Iterator

from prometheus_client.core import Metric

from adapters.http.families import counter, gauge, gauges
from dispatcher.service.metrics import Metrics
from dispatcher.state.energy_status import EnergyStatus


def energy_metrics(status: EnergyStatus, totals: Metrics) -> Iterator[Metric]:
    yield gauge("site_power_kw", "Power of all that charge or have been sent to", status.power_kw)
    yield gauge("site_limit_kw", "The limit on that power, if there is one", status.limit_kw)
    yield gauges("charger_kw", "A charger's power, as it has been learnt", "location", status.charger_kw)
    yield gauge("price_per_kwh", "The price of energy now", status.price)
    yield gauge("worth_per_kwh", "What a kWh in a battery is worth, by the energy plan", status.worth)
    yield gauge("stored_kwh", "Energy in the vehicles' batteries", status.stored_kwh)
    yield gauge("capacity_kwh", "Energy that those batteries hold when full", status.capacity_kwh)
    yield counter("charged_kwh", "Energy that vehicles got from chargers and swaps", totals.charged_kwh)
    yield gauge("bill", "What that energy cost; it falls while the price is negative", totals.bill)

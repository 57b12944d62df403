"""This module tells a planner when a plan wastes drivers' time because that time has no price."""

from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

# Idle time is reported once it reaches both these hours and this share of the time on duty.
MIN_IDLE_HOURS = 2.0
MIN_IDLE_SHARE = 0.25


def advice_on_idle_time(instance: Instance, plan: Plan) -> str:
    """Return one line on how to price drivers' time, or "" if it has a price or little is wasted.

    There is no advice unless the places are on a real map, where the times are known to be minutes.
    """
    if instance.problem != "darp" or not instance.travel.is_geographic:
        return ""
    if any(v.duration_cost is not None or instance.duration_cost(v) for v in instance.vehicles):
        return ""
    requests = {request.id: request for request in instance.requests}
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
    on_duty = busy = 0.0
    for route in plan.routes:
        on_duty += route.stops[-1].time - route.stops[0].time
        legs = instance.legs(vehicles[route.vehicle], route.stops, requests)
        for stop, leg in zip(route.stops, legs, strict=True):
            busy += stop.time + leg.site.service - leg.departure(stop.time)
    idle = on_duty - busy
    if idle < max(60 * MIN_IDLE_HOURS, MIN_IDLE_SHARE * on_duty):
        return ""
    return (
        f"Drivers are idle for {idle / 60:,.1f} of their {on_duty / 60:,.1f} hours. To price their "
        "time, give the fleet sheet a column cost_per_hour (in JSON, duration_cost a minute)."
    )

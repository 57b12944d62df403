"""This module recognises the format of an instance file, and applies the user's `rules` to it."""

import logging
from collections.abc import Mapping
from pathlib import Path

from darpmip.io.cordeau import parse_cordeau
from darpmip.io.files import decode, read_bytes
from darpmip.io.instance_json import parse_instance
from darpmip.io.mixed_fleet import is_mixed_fleet, parse_mixed_fleet
from darpmip.io.pdptw import is_city, is_li_lim, parse_city, parse_li_lim
from darpmip.io.validation import validated
from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance

logger = logging.getLogger("darpmip")


def read_instance_file(
    path: Path, problem: Problem | None, rules: Mapping[str, float], encoding: str | None
) -> Instance:
    """Read an instance in JSON or a benchmark format, with `rules` in place of its own values."""
    instance = _parse(decode(read_bytes(path), path, encoding), path, problem)
    if not rules:
        return instance
    return validated(Instance, dict(instance) | {"rules": dict(instance.rules) | dict(rules)}, path)


def _parse(text: str, path: Path, problem: Problem | None) -> Instance:
    if text.lstrip().startswith(("{", "[")):
        instance = parse_instance(text, path)
    elif is_city(text):
        instance = parse_city(text, path)
    elif is_li_lim(text):
        instance = parse_li_lim(text, path)
    elif is_mixed_fleet(text):
        instance = parse_mixed_fleet(text, path)
    else:
        instance = parse_cordeau(text, path, share_a_ride=problem == "sarp")
    if problem not in (None, instance.problem):
        raise InputError(f"{path}: this is a {instance.problem} instance, not a {problem} one")
    return instance


def with_fixed_cost(instance: Instance, fixed_cost: float, path: Path) -> Instance:
    """Return the instance with a fixed cost for each vehicle that has none of its own."""
    if instance.problem != "darp":
        raise InputError(f'{path}: rules.fixed_cost: only the problem "darp" has it')
    if all(vehicle.fixed_cost is not None for vehicle in instance.vehicles):
        logger.warning("%s: the rule fixed_cost is unused: every vehicle has its own.", path)
    vehicles = [
        dict(vehicle) | {"fixed_cost": fixed_cost} if vehicle.fixed_cost is None else vehicle
        for vehicle in instance.vehicles
    ]
    changed = dict(instance) | {"vehicles": vehicles}
    return validated(Instance, changed, path, lambda _: "rules.fixed_cost")

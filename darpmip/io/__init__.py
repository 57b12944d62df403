"""Reading and writing files, one module for each format."""

from pathlib import Path

from darpmip.io.cordeau import parse_cordeau
from darpmip.io.files import FilePath, read_text
from darpmip.io.instance_json import parse_instance
from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance


def read_instance(path: FilePath, problem: Problem | None = None) -> Instance:
    """Read an instance in any format, which is recognised from the content.

    `problem="sarp"` turns a Cordeau file into a share-a-ride instance. Any other file says
    itself which problem it is, and `problem` may only confirm that.
    """
    text = read_text(path)
    if text.lstrip().startswith(("{", "[")):
        instance = parse_instance(text, Path(path))
    else:
        instance = parse_cordeau(text, Path(path), share_a_ride=problem == "sarp")
    if problem not in (None, instance.problem):
        raise InputError(f"{path}: this is a {instance.problem} instance, not a {problem} one")
    return instance

"""What a release offered is still there, and takes the same calls."""

import inspect
import json
import typing

import nfer_decide as nfer

OPERATORS = ("__init__", "__len__", "__iter__", "__bool__", "__getitem__", "__contains__")


def parameters(function):
    """Each as its name, its kind and its default. The keys of a typed dictionary count as keywords."""
    found = []
    for it in inspect.signature(function).parameters.values():
        found.append([it.name, it.kind.name, None if it.default is it.empty else repr(it.default)])
        if it.kind is it.VAR_KEYWORD:
            (options,) = typing.get_args(inspect.unwrap(function).__annotations__[it.name]) or [None]
            found += [[key, "KEYWORD_ONLY", "None"] for key in sorted(getattr(options, "__optional_keys__", ()))]
    return found


def surface(name, item):
    """Every public name below this one, with the parameters of a function or the bases of a class."""
    if inspect.isfunction(item) or inspect.ismethod(item):
        return {name: parameters(item)}
    if inspect.ismodule(item):
        own, members = [], item.__all__
    elif inspect.isclass(item):
        ours = [base for base in item.__mro__ if base.__module__.startswith("nfer_decide")]
        own = [[base.__name__, "BASE", "None"] for base in item.__mro__[1:] if not base.__name__.startswith("_")]
        members = {member for base in ours for member in [*vars(base), *getattr(base, "__annotations__", ())]}
        members = sorted(member for member in members if not member.startswith("_") or member in OPERATORS)
    else:
        return {name: []}
    found = {name: own}
    for member in members:
        found |= surface(f"{name}.{member}", getattr(item, member, None))
    return found


def test_every_released_name_takes_the_calls_that_it_took(fixtures):
    current = surface("nfer", nfer)
    for name, old in json.loads((fixtures / "released/68a3f6f/python.json").read_text()).items():
        new = current[name]
        assert [it for it in old if it not in new] == [], name
        assert [it for it in new if it not in old and it[2] is None] == [], f"{name} requires more"
        by_position = [[it for it in each if it[1].startswith("POSITIONAL")] for each in (old, new)]
        assert by_position[1][: len(by_position[0])] == by_position[0], name

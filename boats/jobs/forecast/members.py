"""Who is in a run's pool as time goes on: experts that join, retire, or are passed again."""

from collections.abc import Mapping, Sequence
from typing import Any

from boats.aliases import ColumnName
from boats.errors import InputError
from boats.experts import pool
from boats.experts.protocol import ExpertsLike, Missing, PoolMember, Retired


def _as_list(experts: ExpertsLike) -> list[Any]:
    return list(experts) if isinstance(experts, list | tuple) else [experts]


def _check_name_is_free(item: object, active: Mapping[str, PoolMember]) -> None:
    name = getattr(item, "name", getattr(item, "__name__", ""))
    if name not in active or active[name] == item:
        return
    if pool.is_built_in(active[name]) or pool.is_built_in(item):
        raise InputError(f"Another expert has the name {name!r} in this run. Choose a new one.")


def changed(
    members: Sequence[PoolMember],
    experts: ExpertsLike,
    has_regressors: bool,
    columns: Sequence[ColumnName],
) -> tuple[PoolMember, ...]:
    """The pool in which just `experts` are active. Each member keeps its place."""
    active = {one.name: one for one in members if not isinstance(one, Retired | Missing)}
    items = [
        active.get(item, item) if isinstance(item, str) else item for item in _as_list(experts)
    ]
    wanted = {one.name: one for one in pool.resolve(items, has_regressors, columns)}
    for item in items:
        _check_name_is_free(item, active)
    # A built-in expert goes on as it was saved: its parameters were fitted for those settings.
    as_saved = {
        name: one for name, one in active.items() if name in wanted and pool.is_built_in(one)
    }
    retired: dict[str, PoolMember] = {one.name: Retired(one.name) for one in members}
    return tuple((retired | wanted | as_saved).values())


def check_all_present(members: Sequence[PoolMember]) -> None:
    for member in members:
        if isinstance(member, Missing):
            raise InputError(
                f"A store holds no code, so pass the custom expert {member.name!r} again: "
                "boats.load(store, experts=[...])."
            )


def custom_by_name(experts: "ExpertsLike | None", exog: bool) -> dict[str, PoolMember]:
    """The experts that are given as code, not by name."""
    if experts is None:
        return {}
    code = [item for item in _as_list(experts) if not isinstance(item, str)]
    if not code:
        return {}
    code = [pool.for_regressors(item, exog) for item in code]
    return {expert.name: expert for expert in pool.resolve(code, exog=True)}

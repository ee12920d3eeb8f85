"""A task's result as a typed row, whose columns follow from the result's Python type."""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from enum import Enum
from functools import partial
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from shareability.plumbing.files import Location
from shareability.vocabulary.arrays import Floats

_PLAIN = {NoneType: pa.bool_(), bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}


@dataclass(frozen=True)
class _Form:
    """How values of one type are written in a row, and read from it."""

    arrow: pa.DataType
    write: Callable[[Any], Any] = lambda value: value
    read: Callable[[Any], Any] = lambda value: value


def returned_by(work: Callable[..., object]) -> Any:
    while isinstance(work, partial):
        work = work.func
    return get_type_hints(work, include_extras=True).get("return", NoneType)


class Receipts:
    """Results of one type, a row each. A `Location` in them is a path on the store of `near`."""

    def __init__(self, kind: object, near: Location | None = None) -> None:
        self._near = near
        self._form = self._form_of(kind)
        self.schema = pa.schema({"receipt": self._form.arrow})

    def row(self, result: object) -> list[pa.RecordBatch]:
        return [pa.RecordBatch.from_pylist([{"receipt": self._form.write(result)}], self.schema)]

    def collect(self, rows: DataFrame) -> list[Any]:
        return [self._form.read(row.asDict(recursive=True)["receipt"]) for row in rows.collect()]

    def _form_of(self, kind: Any) -> _Form:
        origin, inner = get_origin(kind), get_args(kind)
        if kind in _PLAIN:
            return _Form(_PLAIN[kind])
        if kind == Floats:
            shaped = self._form_of(tuple[list[int], list[float]])
            return _via(shaped, lambda each: (each.shape, each.ravel()), lambda each: np.reshape(*each[::-1]))
        if kind is Location and (near := self._near):
            return _Form(pa.string(), lambda place: place.path, lambda path: replace(near, path=path))
        if origin is Annotated:  # A small `pa.Table`, with its schema.
            rows = pa.list_(pa.struct(list(schema := inner[1])))
            return _Form(
                rows, lambda table: table.to_pylist(), lambda each: pa.Table.from_pylist(each, schema)
            )
        if origin in (Union, UnionType) and inner[1:] == (NoneType,):
            return _optional(self._form_of(inner[0]))
        if origin is list:
            return _list(self._form_of(inner[0]))
        if origin is tuple:
            return _struct({f"_{place}": self._form_of(each) for place, each in enumerate(inner)})
        if isinstance(origin, type) and issubclass(origin, dict):
            items = _list(_struct({"key": self._form_of(inner[0]), "value": self._form_of((*inner, int)[1])}))
            return _via(items, lambda mapping: mapping.items(), lambda pairs: origin(dict(pairs)))
        if isinstance(kind, type) and issubclass(kind, Enum):
            return _Form(pa.string(), lambda member: member.name, lambda name: kind[name])
        if isinstance(kind, type) and is_dataclass(kind):
            hints, names = get_type_hints(kind, include_extras=True), [each.name for each in fields(kind)]
            return _via(
                _struct({name: self._form_of(hints[name]) for name in names}),
                lambda value: [getattr(value, name) for name in names],
                lambda values: kind(**dict(zip(names, values, strict=True))),
            )
        raise TypeError(f"A task cannot return {kind}.")


def _via(form: _Form, there: Callable[[Any], Any], back: Callable[[Any], Any]) -> _Form:
    return _Form(form.arrow, lambda value: form.write(there(value)), lambda value: back(form.read(value)))


def _optional(form: _Form) -> _Form:
    def unless_none(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda value: None if value is None else convert(value)

    return _Form(form.arrow, unless_none(form.write), unless_none(form.read))


def _list(form: _Form) -> _Form:
    return _Form(
        pa.list_(form.arrow),
        lambda each: list(map(form.write, each)),
        lambda each: list(map(form.read, each)),
    )


def _struct(forms: dict[str, _Form]) -> _Form:
    """For a tuple."""
    return _Form(
        pa.struct({name: form.arrow for name, form in forms.items()}),
        lambda values: {name: forms[name].write(value) for name, value in zip(forms, values, strict=True)},
        lambda row: tuple(form.read(row[name]) for name, form in forms.items()),
    )

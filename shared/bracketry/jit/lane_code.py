"""The machine code for `lanes`: LLVM's vectors, which it fits to whatever the processor has."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, errors
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from bracketry.jit.lanes import LANES

INTRINSICS: dict[str, Any] = {}

_FLOAT, _INT, _LONG, _BIT = ir.FloatType(), ir.IntType(32), ir.IntType(64), ir.IntType(1)
_FAST = ("contract", "arcp", "nsz")


class _Lanes(types.Type):
    def __init__(self, element: Any) -> None:
        self.element, self.vector = element, ir.VectorType(element, LANES)
        super().__init__(f"lanes({element})")


_FLOATS, _INTS, _MASK = _Lanes(_FLOAT), _Lanes(_INT), _Lanes(_BIT)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


def _common(*kinds: Any) -> _Lanes:
    """The lanes that values of these types are computed in."""
    if any(kind == _FLOATS or isinstance(kind, types.Float) for kind in kinds):
        return _FLOATS
    return _MASK if all(kind in (_MASK, types.boolean) for kind in kinds) else _INTS


class _Code:
    """Writes the instructions of one call."""

    def __init__(self, context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any]):
        self.context, self.b, self.kinds, self.values = context, builder, kinds, values

    def lanes(self, place: int, wanted: _Lanes = _FLOATS) -> Any:
        kind, value = self.kinds[place], self.values[place]
        if not isinstance(kind, _Lanes):
            scalar = {_FLOATS: types.float32, _INTS: types.int32, _MASK: types.boolean}[wanted]
            return self.spread(self.context.cast(self.b, value, kind, scalar))
        if kind == wanted:
            return value
        return (self.b.sitofp if wanted == _FLOATS else self.b.fptosi)(value, wanted.vector)

    def index(self, place: int) -> Any:
        return self.context.cast(self.b, self.values[place], self.kinds[place], types.int64)

    def row(self) -> tuple[Any, Any]:
        """The address and the length of the first argument."""
        if self.kinds[0].ndim != 1 or self.kinds[0].layout != "C":
            raise TypeError("lanes need a contiguous row")
        array = self.context.make_array(self.kinds[0])(self.context, self.b, self.values[0])
        return array.data, self.b.extract_value(array.shape, 0)

    def spread(self, scalar: Any) -> Any:
        first = self.b.insert_element(ir.VectorType(scalar.type, 1)(None), scalar, _INT(0))
        return self.pick(first, [0] * LANES)

    def pick(self, vector: Any, places: Sequence[int], other: Any = None) -> Any:
        order = ir.VectorType(_INT, len(places))(list(places))
        return self.b.shuffle_vector(vector, other or vector, order)

    def llvm(self, name: str, result: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.b.module, kind, f"llvm.{name}")
        return self.b.call(function, arguments)

    def read(self, count: int) -> list[Any]:
        """So many vectors that follow one another in the row."""
        vector, addresses, fits, inside = self.span(count)
        with self.b.if_else(fits, likely=True) as (whole, part):
            with whole:
                plain = [(self.b.load(at, align=1, typ=vector), self.b.block) for at in addresses]
            with part:
                name, zeros = f"masked.load.{_mangled(vector)}.p0", vector(None)
                masked = [
                    (self.llvm(name, vector, at, _INT(1), inside(n), zeros), self.b.block)
                    for n, at in enumerate(addresses)
                ]
        vectors = [self.b.phi(vector) for _ in addresses]
        for values, first, second in zip(vectors, plain, masked, strict=True):
            values.add_incoming(*first)
            values.add_incoming(*second)
        return vectors

    def write(self, *vectors: Any) -> None:
        if not self.kinds[0].mutable:
            raise errors.TypingError("Cannot store into a readonly array")
        vector, addresses, fits, inside = self.span(len(vectors))
        with self.b.if_else(fits, likely=True) as (whole, part):
            with whole:
                for values, at in zip(vectors, addresses, strict=True):
                    self.b.store(values, at, align=1)
            with part:
                name = f"masked.store.{_mangled(vector)}.p0"
                for n, (values, at) in enumerate(zip(vectors, addresses, strict=True)):
                    self.llvm(name, ir.VoidType(), values, at, _INT(1), inside(n))

    def mixed(self, vectors: Sequence[Any], places: Sequence[int]) -> Any:
        """The lanes at `places` in three vectors, counted through."""
        first, second, third = vectors
        two = self.pick(first, [place % (2 * LANES) for place in places], second)
        rest = [place - LANES if place >= 2 * LANES else n for n, place in enumerate(places)]
        return self.pick(two, rest, third)

    def as_floats(self, stored: Any) -> Any:
        if stored.type.element == _FLOAT:
            return stored
        widen = self.b.sext if self.kinds[0].dtype.signed else self.b.zext
        return self.b.sitofp(widen(stored, _INTS.vector), _FLOATS.vector)

    def as_stored(self, place: int) -> Any:
        element = self.context.get_data_type(self.kinds[0].dtype)
        if element == _FLOAT:
            return self.lanes(place)
        return self.b.trunc(self.lanes(place, _INTS), ir.VectorType(element, LANES))

    def gather(self, element: Any, per_entry: int) -> Any:
        """By plain loads, since many processors' own gathering is slower than those."""
        data, length = self.row()
        last = self.b.sub(self.b.udiv(length, _LONG(per_entry)), _LONG(1))
        index, end = self.lanes(1, _INTS), self.spread(self.b.trunc(last, _INT))
        index = self.llvm(f"umin.v{LANES}i32", index.type, index, end)
        table, values = (
            self.b.bitcast(data, element.as_pointer()),
            ir.VectorType(element, LANES)(None),
        )
        for lane in map(_INT, range(LANES)):
            place = self.b.zext(self.b.extract_element(index, lane), _LONG)
            entry = self.b.load(self.b.gep(table, [place]), align=4)
            values = self.b.insert_element(values, entry, lane)
        return values

    def span(self, count: int) -> tuple[Any, list[Any], Any, Callable[[int], Any]]:
        """The vectors' type and addresses, whether all are in the row, and which lanes are."""
        data, length = self.row()
        vector = ir.VectorType(self.context.get_data_type(self.kinds[0].dtype), LANES)
        start = self.b.mul(self.index(1), _LONG(count))
        left = self.b.sub(length, start)

        def inside(number: int) -> Any:
            places = _INTS.vector([number * LANES + lane for lane in range(LANES)])
            return self.b.icmp_signed("<", places, self.spread(self.b.trunc(left, _INT)))

        starts = (self.b.add(start, _LONG(number * LANES)) for number in range(count))
        addresses = [self.b.bitcast(self.b.gep(data, [at]), vector.as_pointer()) for at in starts]
        return vector, addresses, self.b.icmp_signed(">=", left, _LONG(count * LANES)), inside


def _mangled(vector: Any) -> str:
    return f"v{vector.count}{'f32' if vector.element == _FLOAT else vector.element}"


def _define(name: str, arguments: int, result: Any, write: Callable[[_Code], Any]) -> None:
    """`result` is a type, or gives it from the arguments' types."""

    def typed(*kinds: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            answer = write(_Code(context, builder, signature.args, values))
            if isinstance(answer, list):
                return context.make_tuple(builder, signature.return_type, answer)
            return context.get_dummy_value() if answer is None else answer

        return (result if isinstance(result, types.Type) else result(*kinds))(*kinds), generate

    # numba reads the number of arguments from a function's signature.
    by_count: dict[int, Callable[..., Any]] = {
        0: lambda _: typed(),
        1: lambda _, a: typed(a),
        2: lambda _, a, b: typed(a, b),
        3: lambda _, a, b, c: typed(a, b, c),
        5: lambda _, a, b, c, d, e: typed(a, b, c, d, e),
    }
    INTRINSICS[name] = intrinsic(prefer_literal=name == "rolled")(by_count[arguments])


def _compared(code: _Code, sign: str) -> Any:
    kind = _common(*code.kinds)
    compare = code.b.fcmp_ordered if kind == _FLOATS else code.b.icmp_signed
    return compare(sign, code.lanes(0, kind), code.lanes(1, kind))


def _bounded(code: _Code, *signs: str) -> Any:
    """The first argument, or each further one to which it does not compare so."""
    kind = _common(*code.kinds)
    compare = code.b.fcmp_ordered if kind == _FLOATS else code.b.icmp_signed
    value = code.lanes(0, kind)
    for place, sign in enumerate(signs, 1):
        bound = code.lanes(place, kind)
        value = code.b.select(compare(sign, value, bound), value, bound)
    return value


def _load_inside(code: _Code) -> Any:
    vector, (address,), _, _ = code.span(1)
    return code.as_floats(code.b.load(address, align=1, typ=vector))


def _load_rgb(code: _Code) -> list[Any]:
    stored = code.read(3)
    return [code.as_floats(code.mixed(stored, range(c, 3 * LANES, 3))) for c in range(3)]


def _store_rgb(code: _Code) -> None:
    channels = [code.as_stored(place) for place in (2, 3, 4)]
    places = [c * LANES + x for x in range(LANES) for c in range(3)]
    code.write(*(code.mixed(channels, places[n * LANES :][:LANES]) for n in range(3)))


def _look_up_pair(code: _Code) -> list[Any]:
    pairs = code.b.bitcast(code.gather(ir.DoubleType(), 2), ir.VectorType(_FLOAT, 2 * LANES))
    return [code.pick(pairs, range(part, 2 * LANES, 2)) for part in range(2)]


def _any_of(code: _Code) -> Any:
    bits = code.b.bitcast(code.values[0], ir.IntType(LANES))
    return code.b.icmp_unsigned("!=", bits, bits.type(0))


def _other(kind: _Lanes) -> _Lanes:
    return _INTS if kind == _FLOATS else _FLOATS


def _rolled(code: _Code) -> Any:
    by = code.kinds[1].literal_value
    return code.pick(code.values[0], [(lane + by) % LANES for lane in range(LANES)])


def _of_floats(code: _Code, name: str) -> Any:
    return code.llvm(f"{name}.v{LANES}f32", _FLOATS.vector, code.lanes(0))


_define("splat", 1, _FLOATS, lambda c: c.lanes(0))
_define("counting", 0, _FLOATS, lambda _: _FLOATS.vector([float(n) for n in range(LANES)]))
_define("load", 2, _FLOATS, lambda c: c.as_floats(*c.read(1)))
_define("load_inside", 2, _FLOATS, _load_inside)
_define("load_rgb", 2, types.UniTuple(_FLOATS, 3), _load_rgb)
_define("store", 3, types.none, lambda c: c.write(c.as_stored(2)))
_define("store_rgb", 5, types.none, _store_rgb)
_define("look_up", 2, _FLOATS, lambda c: c.gather(_FLOAT, 1))
_define("look_up_pair", 2, types.UniTuple(_FLOATS, 2), _look_up_pair)
_define("where", 3, _FLOATS, lambda c: c.b.select(c.lanes(0, _MASK), c.lanes(1), c.lanes(2)))
_define("least", 2, _common, lambda c: _bounded(c, "<"))
_define("most", 2, _common, lambda c: _bounded(c, ">"))
_define("clamped", 3, _common, lambda c: _bounded(c, ">", "<"))
_define("sqrt", 1, _FLOATS, lambda c: _of_floats(c, "sqrt"))
_define("any_of", 1, types.boolean, _any_of)
_define("whole", 1, _INTS, lambda c: c.lanes(0, _INTS))
_define("real", 1, _FLOATS, lambda c: c.lanes(0))
_define("reinterpreted", 1, _other, lambda c: c.b.bitcast(c.values[0], _other(c.kinds[0]).vector))
_define("rolled", 2, lambda values, _: values, _rolled)


def _binary(names: str, result: Callable[..., _Lanes], write: Callable[[_Code], Any]) -> None:
    def typer(first: Any, second: Any) -> _Lanes | None:
        known = all(isinstance(k, _Lanes | types.Number | types.Boolean) for k in (first, second))
        lanes = isinstance(first, _Lanes) or isinstance(second, _Lanes)
        return result(first, second) if known and lanes else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return write(_Code(context, builder, signature.args, values))

    for function in (getattr(operator, name) for name in names.split()):
        type_callable(function)(lambda _: typer)
        lower_builtin(function, _Lanes, _Lanes)(lower)
        for number in (types.Number, types.Boolean):
            lower_builtin(function, _Lanes, number)(lower)
            lower_builtin(function, number, _Lanes)(lower)


def _arithmetic(names: str, for_ints: str, for_floats: str = "") -> None:
    def result(*kinds: Any) -> _Lanes:
        return _common(*kinds) if for_ints else _FLOATS

    def write(code: _Code) -> Any:
        kind = result(*code.kinds)
        operands = code.lanes(0, kind), code.lanes(1, kind)
        if kind == _FLOATS:
            return getattr(code.b, for_floats)(*operands, flags=_FAST)
        return getattr(code.b, for_ints)(*operands)

    _binary(names, result, write)


def _comparison(name: str, sign: str) -> None:
    _binary(name, lambda *_: _MASK, lambda code: _compared(code, sign))


def _unary(function: Callable[..., Any], kind: _Lanes, write: Callable[[_Code], Any]) -> None:
    type_callable(function)(lambda _: lambda value: kind if value == kind else None)
    lower_builtin(function, kind)(lambda c, b, s, values: write(_Code(c, b, s.args, values)))


_arithmetic("add iadd", "add", "fadd")
_arithmetic("sub isub", "sub", "fsub")
_arithmetic("mul imul", "mul", "fmul")
_arithmetic("truediv itruediv", "", "fdiv")
_arithmetic("and_ iand", "and_")
_arithmetic("or_ ior", "or_")
_arithmetic("lshift", "shl")
_arithmetic("rshift", "ashr")
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _comparison(_name, _sign)
_unary(abs, _FLOATS, lambda code: _of_floats(code, "fabs"))
_unary(operator.invert, _MASK, lambda code: code.b.not_(code.values[0]))

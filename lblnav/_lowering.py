"""Fewer LLVM instructions for what kernels mostly do: fields, elements, ranges and calls.

Numba spends some forty instructions on `record.x[i]`, and the optimiser then spends its time on
taking them out again. The meaning is numba's, to which all else is left. See `_short_cuts`.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core import ir as numba_ir
from numba.core.lowering import Lower

INDEX = ir.IntType(64)


class BriefLower(Lower):
    def lower_block(self, block: Any) -> None:
        for instruction in block.body:
            self.loc = instruction.loc
            if isinstance(instruction, numba_ir.StaticSetItem | numba_ir.SetItem):
                index = getattr(instruction, "index_var", instruction.index)
                if self._store(instruction.target, index, instruction.value):
                    continue
            self.lower_inst(instruction)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def alloca(self, name: str, kind: Any) -> Any:
        return cgutils.alloca_once(self.builder, self.context.get_value_type(kind))

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        found = None
        if expression.op == "getattr":
            found = self._nested_array(expression.value, expression.attr)
        elif expression.op in ("getitem", "static_getitem"):
            index = expression.index if expression.op == "getitem" else expression.index_var
            found = self._item(expression.value, index, kind)
        elif expression.op == "call":
            found = self._range(kind, expression) or self._step(kind, expression)
        elif expression.op == "getiter" and self._is_range(expression.value):
            found = self._iterator(kind, self.loadvar(expression.value.name))
        elif expression.op == "iternext" and self._is_range(expression.value):
            found = self._next(kind, self.loadvar(expression.value.name))
        return super().lower_expr(kind, expression) if found is None else found

    def lower_binop(self, kind: Any, expression: Any, op: Any) -> Any:
        if op in (operator.pow, operator.ipow):  # the only one that gains by a constant operand
            return super().lower_binop(kind, expression, op)
        typing = self.context.typing_context
        function = typing.resolve_value_type(op)
        signature = function.get_call_type(typing, self.fndesc.calltypes[expression].args, {})
        operands = list(map(self._cast_var, (expression.lhs, expression.rhs), signature.args))
        result = self.context.get_function(function, signature)(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, kind)

    def _filled(self, kind: Any, **members: Any) -> Any:
        """A structure with these members, and zero in the others."""
        model = self.context.data_model_manager[kind]
        members_at = {model.get_field_position(name): value for name, value in members.items()}
        constants = [
            value if isinstance(value := members_at.get(i), ir.Constant) else each(None)
            for i, each in enumerate(model.get_value_type().elements)
        ]
        whole = model.get_value_type()(constants)
        for i, value in members_at.items():
            if not isinstance(value, ir.Constant):
                whole = self.builder.insert_value(whole, value, i)
        return whole

    def _member(self, kind: Any, whole: Any, name: str, *inner: int) -> Any:
        at = self.context.data_model_manager[kind].get_field_position(name)
        return self.builder.extract_value(whole, [at, *inner])

    def _array(self, kind: Any, data: Any, shape: list[Any], strides: list[Any]) -> Any:
        def packed(values: list[Any]) -> Any:
            if all(isinstance(each, ir.Constant) for each in values):
                return ir.Constant.literal_array(values)
            return cgutils.pack_array(self.builder, values)

        count = shape[0]
        for length in shape[1:]:
            count = self._times(count, length)
        size = INDEX(self._size(kind))
        members = {"shape": packed(shape), "strides": packed(strides), "nitems": count}
        return self._filled(kind, data=data, itemsize=size, **members)

    def _size(self, array: Any) -> int:
        if isinstance(array.dtype, types.Record):
            return array.dtype.size
        return getattr(array.dtype, "bitwidth", 8) // 8

    def _times(self, a: Any, b: Any) -> Any:
        if isinstance(a, ir.Constant) and isinstance(b, ir.Constant):
            return INDEX(a.constant * b.constant)
        return self.builder.mul(a, b)

    def _nested_array(self, record: Any, name: str) -> Any:
        """record.name"""
        kind = self.typeof(record.name)
        if not (isinstance(kind, types.Record) and isinstance(kind.typeof(name), types.Array)):
            return None
        array, element = kind.typeof(name), self.context.get_data_type(kind.typeof(name).dtype)
        data = cgutils.get_record_member(
            self.builder, self.loadvar(record.name), kind.offset(name), element
        )
        return self._array(array, data, [*map(INDEX, array.shape)], [*map(INDEX, array.strides)])

    def _indices(self, index: Any) -> list[Any] | None:
        kind = self.typeof(index.name)
        is_tuple = isinstance(kind, types.BaseTuple)
        kinds = list(kind) if is_tuple else [kind]
        if not all(isinstance(each, types.Integer) for each in kinds):
            return None
        indices, whole = [], self.loadvar(index.name)
        for i, each in enumerate(kinds):
            if isinstance(each, types.Literal):
                indices.append(INDEX(each.literal_value))
            else:
                value = self.builder.extract_value(whole, i) if is_tuple else whole
                indices.append(self.context.cast(self.builder, value, each, types.intp))
        return indices

    def _length(self, kind: Any, array: Any, axis: int) -> Any:
        if isinstance(kind, types.NestedArray):
            return INDEX(kind.shape[axis])
        return self._member(kind, array, "shape", axis)

    def _address(self, array: Any, index: Any) -> tuple[Any, int]:
        """Where array[index] begins, and how many axes it has left. None for other indexing."""
        kind, builder = self.typeof(array.name), self.builder
        if not (index and isinstance(kind, types.Array) and kind.layout == "C" and kind.aligned):
            return None, 0
        if not (indices := self._indices(index)):
            return None, 0
        whole, offset = self.loadvar(array.name), None
        for axis in range(kind.ndim):
            if offset is not None:
                offset = self._times(offset, self._length(kind, whole, axis))
            if axis < len(indices):
                at = indices[axis]
                if not (isinstance(at, ir.Constant) and at.constant >= 0):
                    from_end = builder.add(at, self._length(kind, whole, axis))
                    at = builder.select(builder.icmp_signed("<", at, INDEX(0)), from_end, at)
                offset = at if offset is None else builder.add(offset, at)
        data = self._member(kind, whole, "data")
        return builder.gep(data, [offset], inbounds=True), kind.ndim - len(indices)

    def _item(self, array: Any, index: Any, result: Any) -> Any:
        """array[index]"""
        address, axes = self._address(array, index)
        kind = self.typeof(array.name)
        if address is None:
            return None
        if not axes:
            value = self.context.unpack_value(self.builder, kind.dtype, address)
            return self.context.cast(self.builder, value, kind.dtype, result)
        whole = self.loadvar(array.name)
        shape = [self._length(kind, whole, axis) for axis in range(kind.ndim - axes, kind.ndim)]
        strides = [INDEX(self._size(kind))]
        for length in shape[:0:-1]:
            strides.insert(0, self._times(strides[0], length))
        return self._array(result, address, shape, strides)

    def _store(self, array: Any, index: Any, value: Any) -> bool:
        """array[index] = value"""
        if not isinstance(self.typeof(value.name), types.Number | types.Boolean):
            return False
        address, axes = self._address(array, index)
        if address is None or axes:
            return False
        element = self.typeof(array.name).dtype
        self.context.pack_value(self.builder, element, self._cast_var(value, element), address)
        return True

    def _is_range(self, variable: Any) -> bool:
        return self.typeof(variable.name) in (types.range_state64_type, types.range_iter64_type)

    def _range(self, kind: Any, call: Any) -> Any:
        if getattr(self.typeof(call.func.name), "typing_key", None) is not range:
            return None
        if kind != types.range_state64_type:
            return None
        given = [self._cast_var(each, types.int64) for each in call.args]
        start, stop, step = [INDEX(0)] * (len(given) == 1) + given + [INDEX(1)] * (len(given) < 3)
        return self._filled(kind, start=start, stop=stop, step=step)

    def _iterator(self, kind: Any, numbers: Any) -> Any:
        start, stop, step = (self.builder.extract_value(numbers, i) for i in range(3))
        counter = cgutils.alloca_once(self.builder, INDEX)
        self.builder.store(start, counter)
        return self._filled(kind, iter=counter, stop=stop, step=step)

    def _next(self, kind: Any, iterator: Any) -> Any:
        builder = self.builder
        counter, stop, step = (builder.extract_value(iterator, i) for i in range(3))
        at = builder.load(counter)
        builder.store(builder.add(at, step, flags=["nsw"]), counter)
        rising, below, above = (
            builder.icmp_signed("<", *pair) for pair in ((INDEX(0), step), (at, stop), (stop, at))
        )
        return self._filled(kind, first=at, second=builder.select(rising, below, above))

    def _step(self, kind: Any, call: Any) -> Any:
        """A call of a step, which takes its arguments whole and not member by member."""
        function, signature = self.typeof(call.func.name), self.fndesc.calltypes[call]
        if not getattr(getattr(function, "typing_key", None), "is_step", False):
            return None
        (library,), builder = self.context.get_function(function, signature).libs, self.builder
        self.library.add_linking_library(library)
        arguments = [*self.fold_call_args(function, signature, call.args, call.vararg, call.kws)]
        own = library.function
        for i, each in enumerate(signature.args):
            if isinstance(each, types.Omitted):
                arguments[i] = self.context.get_constant_null(each)
        callee = cgutils.get_or_insert_function(self.module, own.function_type, own.name)
        result, exception = (
            cgutils.alloca_once(builder, own.args[0].type.pointee),
            self.function.args[1],
        )
        status = builder.call(callee, [result, exception, *arguments])
        with builder.if_then(builder.icmp_signed(">", status, status.type(0))):
            builder.ret(status)
        value = self.context.get_returned_value(
            builder, signature.return_type, builder.load(result)
        )
        return self.context.cast(builder, value, signature.return_type, kind)


class StepLower(BriefLower):
    def setup_function(self, description: Any) -> None:
        usual = self.call_conv.get_function_type(description.restype, ())
        arguments = [*usual.args, *map(self.context.get_value_type, description.argtypes)]
        kind = ir.FunctionType(usual.return_type, arguments)
        self.library.function = ir.Function(self.module, kind, description.mangled_name)
        self.function = self.library.function
        # Unrolling rare code would only cost compile time.
        for attribute in ("alwaysinline",) if description.inline else ("noinline", "optsize"):
            self.function.attributes.add(attribute)
        self.entry_block = self.function.append_basic_block("entry")
        self.builder, self.call_helper = ir.IRBuilder(self.entry_block), None

    def extract_function_arguments(self) -> Any:
        self.fnargs = self.function.args[2:]

"""The explicit problems in Devito: OpenMP, its advanced optimisations, and the fastest of some settings.

The time is that of its own timers, which leave out compiling and the checking of arguments.
"""

import os

os.environ |= {"DEVITO_LANGUAGE": "openmp", "DEVITO_LOGGING": "ERROR", "DEVITO_ARCH": "gcc"}

import devito
import numpy as np
import stencils
from devito.data import Decomposition

# Devito finds the ends of an axis by a Python loop over its points, which takes minutes on the long ones. This is no
# part of what is timed.
for name, end in (("min", 0), ("max", -1)):
    setattr(Decomposition, f"glb_{name}", property(lambda parts, end=end: int(parts[end][end])))
    setattr(Decomposition, f"loc_abs_{name}", property(lambda parts, end=end: int(parts.loc_abs_numb[end])))


def variants(problem):
    dimensions = len(problem.shape)
    static = {"par-collapse-ncores": 100, "par-dynamic-work": 1000}
    if dimensions == 3:
        choices = [{"options": {}, "autotune": True}, {"options": static, "blocks": [16, 32]}]
    else:
        # Left alone, it shares a line among threads point by point. Its autotuner takes minutes on a blocked line.
        blocked = static | {"blockinner": True, "blockrelax": True}
        sizes = [[problem.shape[0] // 2], [2048]] if dimensions == 1 else [[problem.shape[0] // 2, 2048], [32, 1024]]
        choices = [{"options": {"openmp": False}}, {"options": {}}][:dimensions]
        choices += [{"options": blocked, "blocks": blocks} for blocks in sizes]
    return [choice | {"bits": bits} for choice in choices for bits in (256, 512) if bits == 256 or "blocks" in choice]


def prepare(problem, variant):
    grid = devito.Grid(shape=problem.shape, dtype=np.float64)
    fields = {
        name: devito.TimeFunction(name=name, grid=grid, space_order=0, time_order=1, save=devito.Buffer(count))
        if count
        else devito.Function(name=name, grid=grid, space_order=0)
        for name, count in problem.buffers.items()
    }

    def accessor(indices):
        def at(name, level, *shift):
            place = [index + (shift[k] if shift else 0) for k, index in enumerate(indices)]
            return fields[name][(grid.stepping_dim + level, *place) if problem.buffers[name] else tuple(place)]

        return at

    def inner(dimension, margins):
        return devito.SubDimension.middle(f"{dimension.name}_{margins[0]}_{margins[1]}", dimension, *margins)

    equations = []
    for sweep in problem.sweeps:
        indices = list(map(inner, grid.dimensions, sweep.margins))
        updates = sweep.updates(accessor(indices))
        equations += [devito.Eq(accessor(indices)(name, 1), value) for name, value in updates.items()]
        for axis, dimension in enumerate(grid.dimensions if sweep.wraps else []):
            period = problem.shape[axis] - 2 * problem.halo
            for side, margins in ((1, (0, period + problem.halo)), (-1, (period + problem.halo, 0))):
                at = accessor([*indices[:axis], inner(dimension, margins), *indices[axis + 1 :]])
                shift = [side * period * (k == axis) for k in range(len(indices))]
                equations += [devito.Eq(at(name, 1), at(name, 1, *shift)) for name in updates]
    operator = devito.Operator(equations, opt=("advanced", dict(variant["options"])))
    operator._compiler.cflags.append(f"-mprefer-vector-width={variant['bits']}")
    operator._soname += str(variant["bits"])
    if variant.pop("autotune", False):
        tuned = operator.arguments(time_m=0, time_M=4, autotune=("aggressive", "destructive"))
        variant["blocks"] = [int(tuned[f"{axis}0_blk0_size"]) for axis in "xy"]
    sizes = [symbol.name for symbol in operator.parameters if symbol.name.endswith("_blk0_size")]
    settings = {name: variant["blocks"]["xyz".index(name[0])] for name in sizes if "blocks" in variant}
    settings = {name: min(size, problem.shape["xyz".index(name[0])] - 8) for name, size in settings.items()}
    for name, values in fields.items():
        values.data[:] = problem.initial.get(name, 0)
    taken = []

    def advance(count):
        taken.append(count)
        return sum(section.time for section in operator.apply(time_m=0, time_M=count - 1, **settings).values())

    first = next(iter(fields.values()))
    return advance, lambda: np.asarray(first.data[taken[0] % len(first.data)])


if __name__ == "__main__":
    stencils.main(prepare, variants)

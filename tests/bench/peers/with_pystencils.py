"""The explicit problems in pystencils: OpenMP, fixed shapes, aligned rows, and the fastest of some settings."""

import itertools
import math
import time

import numpy as np
import pystencils as ps
import stencils
import sympy


def variants(problem):
    targets = ["GenericCPU", *(target.name for target in ps.Target.available_vector_cpu_targets()[-2:])]
    blocks = [None, [None, 16, None]] if len(problem.shape) == 3 else [None]
    return [{"target": target, "blocks": block} for target in targets for block in blocks]


def aligned(shape, first):
    """Zeros, with the point `first` of each row at the start of a cache line."""
    padded = (*shape[:-1], (shape[-1] + 7) // 8 * 8)
    memory = np.zeros(math.prod(padded) + 8)
    start = -(memory.ctypes.data // 8 + first) % 8
    return memory[start : start + math.prod(padded)].reshape(padded)[..., : shape[-1]]


def prepare(problem, variant):
    first = problem.sweeps[0].margins[-1][0]
    counts = {name: max(count, 1) for name, count in problem.buffers.items()}
    arrays = {f"{name}{k}": aligned(problem.shape, first) for name, count in counts.items() for k in range(count)}
    fields = {name: ps.Field.create_from_numpy_array(name, array) for name, array in arrays.items()}
    for name, array in arrays.items():
        array[...] = problem.initial.get(name[:-1], 0)

    def at(name, level, *shift):
        return fields[f"{name}{level % counts[name]}"][shift or (0,) * len(problem.shape)]

    def compiled(sweep):
        values = {at(name, 1): value for name, value in sweep.updates(at).items()}
        shared, reduced = sympy.cse(list(values.values()))
        ranges = tuple(
            slice(lower, size - upper) for size, (lower, upper) in zip(problem.shape, sweep.margins, strict=True)
        )
        config = ps.CreateKernelConfig(target=ps.Target[variant["target"]], iteration_slice=ranges)
        config.cpu.openmp.enable = True
        config.cpu.vectorize.enable = variant["target"] != "GenericCPU"
        config.cpu.vectorize.assume_inner_stride_one = True
        if variant["blocks"]:
            config.cpu.loop_blocking = tuple(variant["blocks"])
        assignments = list(itertools.starmap(ps.Assignment, [*shared, *zip(values, reduced, strict=True)]))
        kernel = ps.create_kernel(assignments, config)
        return (
            kernel.compile(),
            [used.name for used in kernel.get_fields()],
            [place.field.name for place in values] * sweep.wraps,
        )

    def wrap(array, halo=problem.halo):
        for axis in range(array.ndim):
            view = np.moveaxis(array, axis, 0)
            view[:halo], view[-halo:] = view[-2 * halo : -halo], view[halo : 2 * halo]

    kernels = list(map(compiled, problem.sweeps))
    turns = [{name: arrays[f"{name[:-1]}{(int(name[-1]) + k) % counts[name[:-1]]}"] for name in arrays} for k in (0, 1)]
    calls = [
        [
            (kernel, {name: turn[name] for name in used}, [turn[name] for name in wrapped])
            for kernel, used, wrapped in kernels
        ]
        for turn in turns
    ]
    taken = []

    def advance(count):
        taken.append(count)
        start = time.perf_counter()
        for step in range(count):
            for kernel, arguments, wrapped in calls[step % 2]:
                kernel(**arguments)
                for array in wrapped:
                    wrap(array)
        return time.perf_counter() - start

    return advance, lambda: turns[taken[0] % 2][next(iter(arrays))]


if __name__ == "__main__":
    stencils.main(prepare, variants)

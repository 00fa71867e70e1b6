"""Prints the seconds that boundaryscheme takes on Beam-Warming with S2ILW3, and its verdict at each Courant number."""

import json
import sys
import time

from boundaryscheme.boundaries import SILW
from boundaryscheme.complex_winding_number import Indice
from boundaryscheme.schemes import BeamWarming


def is_stable(number):
    scheme = BeamWarming(number, boundary=SILW(2, 3))
    return bool(Indice(scheme.detKL(300, True)[1]) == scheme.r)


start = time.perf_counter()
verdicts = [is_stable(float(number)) for number in sys.argv[1:]]
print(json.dumps([time.perf_counter() - start, verdicts]))

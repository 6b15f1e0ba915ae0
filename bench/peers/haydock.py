"""Haydock's recursion on SciPy's sparse product, with the vector operations done in place by BLAS."""
import itertools

import numpy
import scipy.linalg


def lanczos(matrix, start):
    """Yields α and the next β, step after step, from a unit vector."""
    axpy, dot, scale = scipy.linalg.get_blas_funcs(("axpy", "dotc", "scal"), (start,))
    before, vector, beta = numpy.zeros_like(start), start, 0.0
    while True:
        image = axpy(before, matrix @ vector, a=-beta)
        alpha = dot(vector, image).real
        image = axpy(vector, image, a=-alpha)
        beta = numpy.sqrt(dot(image, image).real)
        yield alpha, beta
        before, vector = vector, scale(1 / beta, image)


def continued_fraction(matrix, b, points, tolerance):
    """The values at all the points, and the steps after which ‖r‖² / |Im z| bounded their relative errors."""
    length = numpy.linalg.norm(b)
    values, tail = numpy.zeros_like(points), numpy.zeros_like(points)
    squared_residuals = numpy.full_like(points, length**2)
    for steps, (alpha, beta) in zip(itertools.count(1), lanczos(matrix, b / length)):
        inverse = 1 / (points - alpha - tail)
        values += squared_residuals * inverse
        tail = beta**2 * inverse
        squared_residuals *= tail * inverse
        if numpy.all(abs(squared_residuals) <= tolerance * abs(points.imag) * abs(values)):
            return values, steps

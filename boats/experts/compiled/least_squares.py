"""Small least-squares problems, solved inside kernels."""

from boats.native.compile import Floats, kernel


@kernel
def line(z: Floats) -> tuple[float, float]:
    """The least-squares line's value before the first point, and its slope."""
    n = len(z)
    total = 0.0
    moment = 0.0
    for t in range(n):
        total += z[t]
        moment += (t - (n - 1) / 2) * (z[t] - z[0])
    slope = 12 * moment / (n * (n * n - 1.0)) if n > 1 else 0.0
    return total / n - slope * (n + 1) / 2, slope


@kernel
def running_slope(total: float, moment: float, t: int) -> float:
    """The least-squares slope of z[0..t], from the sums of z[k] and of k * z[k]."""
    return 12 * (moment - total * t / 2) / (t * (t + 1.0) * (t + 2)) if t else 0.0


@kernel
def dot(a: Floats, b: Floats, n: int) -> float:
    """The sum of the first n products. Four sums overlap in the processor, where one would wait."""
    first = second = third = fourth = 0.0
    for four in range(n // 4):
        first += a[4 * four] * b[4 * four]
        second += a[4 * four + 1] * b[4 * four + 1]
        third += a[4 * four + 2] * b[4 * four + 2]
        fourth += a[4 * four + 3] * b[4 * four + 3]
    for t in range(max(n - n % 4, 0), n):
        first += a[t] * b[t]
    return first + second + third + fourth


@kernel
def solve(matrix: Floats, vector: Floats) -> None:
    """Gaussian elimination for a positive definite matrix. `vector` becomes the solution."""
    n = len(vector)
    for pivot in range(n):
        for row in range(pivot + 1, n):
            factor = matrix[row, pivot] / matrix[pivot, pivot]
            vector[row] -= factor * vector[pivot]
            for column in range(pivot, n):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(n - 1, -1, -1):
        for column in range(row + 1, n):
            vector[row] -= matrix[row, column] * vector[column]
        vector[row] /= matrix[row, row]

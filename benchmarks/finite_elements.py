"""The speed baseline of `iris_waveguide`: hp finite elements in the meridian plane, with NGSolve.

The settings are the cheapest known to reach 1e-6 in the four lowest dipole bands of the SLAC cell. It needs a thick
iris and an azimuthal order of at least 1. Lengths are in units of the cell radius, with x along the axis and y = r.
"""

from collections.abc import Callable, Iterable
from typing import Any

import ngsolve
import numpy as np
from netgen.meshing import IdentificationType
from netgen.occ import Glue, OCCGeometry, WorkPlane
from scipy import sparse
from scipy.constants import speed_of_light
from scipy.sparse.linalg import LinearOperator, eigs, splu

DEGREE = 5
LARGEST_ELEMENT = 0.6
GRADING = 0.7
CORNER_LAYERS, CORNER_RATIO = 3, 0.2  # geometric refinement towards the two iris edges
EIGENVALUE_TOLERANCE = 1e-7
COINCIDENT = 1e-9  # distance within which a point lies on a line of the outline


def band_frequencies(
    *,
    cell_radius: float,
    period: float,
    iris_radius: float,
    iris_thickness: float,
    phases: Iterable[float],
    azimuthal_order: int = 1,
    modes: int = 4,
) -> np.ndarray:
    """In Hz, shape (phase, mode). The cell is meshed once."""
    mesh = mesh_period(period / cell_radius, iris_radius / cell_radius, iris_thickness / cell_radius)
    wavenumbers = np.array([lowest_wavenumbers(mesh, phase, azimuthal_order, modes) for phase in phases])
    return wavenumbers / cell_radius * speed_of_light / (2 * np.pi)


def mesh_period(period: float, aperture: float, thickness: float) -> ngsolve.Mesh:
    """Half a cavity, the bore of the iris, and the other half."""
    half_gap = (period - thickness) / 2
    front, back = half_gap, period - half_gap
    shape = Glue(
        [
            _polygon((0, 0), (front, 0), (front, aperture), (front, 1), (0, 1)),
            _polygon((front, 0), (back, 0), (back, aperture), (front, aperture)),
            _polygon((back, 0), (period, 0), (period, 1), (back, 1), (back, aperture)),
        ]
    )

    def in_face_plane(point: Any) -> bool:
        return abs(abs(point.x - period / 2) - thickness / 2) < COINCIDENT

    for edge in shape.edges:
        middle = edge.center
        if abs(middle.x - period / 2) > period / 2 - COINCIDENT:
            edge.name = "entry" if middle.x < period / 2 else "exit"
        elif middle.y < COINCIDENT or (in_face_plane(middle) and middle.y < aperture):
            edge.name = "vacuum"
        else:
            edge.name = "metal"
    for vertex in shape.vertices:
        if in_face_plane(vertex.p) and abs(vertex.p.y - aperture) < COINCIDENT:
            vertex.maxh = min(LARGEST_ELEMENT, aperture / 2, 1 - aperture, 2 * half_gap, 2 * thickness)
            vertex.hpref = 1
    shape.edges["entry"][0].Identify(shape.edges["exit"][0], "bloch", IdentificationType.PERIODIC)
    mesh = ngsolve.Mesh(OCCGeometry(shape, dim=2).GenerateMesh(maxh=LARGEST_ELEMENT, grading=GRADING))
    mesh.RefineHP(CORNER_LAYERS, CORNER_RATIO)
    return mesh


def lowest_wavenumbers(mesh: ngsolve.Mesh, phase: float, order: int, modes: int) -> np.ndarray:
    """With E_phi = p and (E_z, E_r) = (r w - grad(r p)) / m, the curl depends on w alone.

    Eliminating p from the mass matrix therefore removes the gradient fields, and Arnoldi's method finds 1 / k^2.
    """
    options = {"dirichlet": "metal", "complex": True}
    bloch = [np.exp(1j * phase)]
    vectors = ngsolve.Periodic(ngsolve.HCurl(mesh, order=DEGREE, **options), phase=bloch)
    scalars = ngsolve.Periodic(ngsolve.H1(mesh, order=DEGREE + 1, **options), phase=bloch)
    (w, w_test), (p, p_test), r = vectors.TnT(), scalars.TnT(), ngsolve.y
    curl, curl_test = ((r * ngsolve.curl(f) - f[0]) / order for f in (w, w_test))
    slope, slope_test = ((r * ngsolve.grad(f) + ngsolve.CF((0, f))) / order for f in (p, p_test))

    invert_stiffness = _inverse(_assemble(curl * curl_test + w * w_test), vectors)
    invert_scalar_mass = _inverse(_assemble(slope * slope_test + p * p_test), scalars)
    vector_mass = _assemble((r / order) ** 2 * w * w_test)
    to_scalars = _assemble(r / order * w * slope_test)
    to_vectors = to_scalars.conj().T.tocsr()

    def step(field: np.ndarray) -> np.ndarray:
        return invert_stiffness(vector_mass @ field - to_vectors @ invert_scalar_mass(to_scalars @ field))

    operator = LinearOperator(vector_mass.shape, step, dtype=complex)
    return np.sort(1 / np.sqrt(eigs(operator, modes, tol=EIGENVALUE_TOLERANCE, return_eigenvectors=False).real))


def _polygon(*corners: tuple[float, float]) -> Any:
    pen = WorkPlane().MoveTo(*corners[0])
    for corner in corners[1:]:
        pen.LineTo(*corner)
    return pen.Close().Face()


def _assemble(density: Any) -> sparse.csr_matrix:
    """The integral of `density` r dr dz."""
    integral = (ngsolve.y * density).Compile() * ngsolve.dx(bonus_intorder=2)
    assembled = ngsolve.BilinearForm(integral, check_unused=False).Assemble().mat
    values, columns, row_starts = map(np.array, assembled.CSR())
    return sparse.csr_matrix((values, columns, row_starts), shape=(assembled.height, assembled.width))


def _inverse(matrix: sparse.csr_matrix, space: Any) -> Callable[[np.ndarray], np.ndarray]:
    """Of a Hermitian positive definite matrix, on the free unknowns; it needs no pivoting."""
    free = np.flatnonzero(list(space.FreeDofs()))
    reduced = matrix[free][:, free].tocsc()
    factors = splu(reduced, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def apply(source: np.ndarray) -> np.ndarray:
        result = np.zeros_like(source)
        result[free] = factors.solve(source[free])
        return result

    return apply

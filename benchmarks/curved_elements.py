"""The speed baseline of the curved walls: curved finite elements in the meridian plane, with NGSolve.

The settings are the cheapest known to reach 1e-6 in the four lowest bands of usual cells. No error is estimated.
Lengths are in units of the cell radius, with x along the axis and y = r.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import ngsolve
import numpy as np
from netgen import occ
from scipy import sparse
from scipy.constants import speed_of_light
from scipy.sparse.linalg import LinearOperator, eigs, eigsh, splu

from modesweep.solvers.shaped.chain.layout import Chains
from modesweep.solvers.shaped.wall import ROOF, Piece, Walls

DEGREE = 6
LARGEST_ELEMENT, ARC_ELEMENT = (0.35, 0.3), (0.6, 0.55)  # for m = 0 and for m > 0; the second is in radii of the arc
EIGENVALUE_TOLERANCE = 1e-6
COINCIDENT = 1e-8
CHAIN_SHIFT = 0.9 * 2.405**2  # just below a pillbox's k^2, and so below the first passband

AtPhase = Callable[[float], sparse.csc_matrix]


def band_frequencies(wall: Walls, phases: Iterable[float], order: int, modes: int) -> np.ndarray:
    """In Hz, shape (phase, mode), for one half cell's wall. It is meshed and assembled once."""
    radius = wall.pick(ROOF).at(1).imag
    mesh = _mesh(_pieces(wall.in_units_of(radius)), order > 0)
    stiffness, *masses = (
        _bloch_matrix(*form) for form in (_vector_forms(mesh, order) if order else _scalar_forms(mesh))
    )
    found = [_wavenumbers(stiffness(phase), [mass(phase) for mass in masses], modes) for phase in phases]
    return np.array(found) / radius * speed_of_light / (2 * np.pi)


def chain_frequencies(chain: Chains, modes: int) -> np.ndarray:
    """Of the monopole modes of one chain with electric ends, in Hz."""
    pieces = []
    for slot, origin in enumerate(chain.origins[0]):
        own = _pieces(chain.walls.pick(0, slot))
        own = [_mirrored(piece) for piece in reversed(own)] if slot % 2 else own
        pieces += [piece._replace(origin=piece.origin + origin) for piece in own]
    stiffness, mass = (_assemble(density) for density, *_ in _scalar_forms(_mesh(pieces, False)))
    inverse = LinearOperator(mass.shape, _factored((stiffness - CHAIN_SHIFT * mass).tocsc()), dtype=float)
    values = eigsh(stiffness, modes, mass, CHAIN_SHIFT, OPinv=inverse, tol=1e-5, return_eigenvectors=False)
    return np.sort(np.sqrt(values)) / chain.radius * speed_of_light / (2 * np.pi)


def _pieces(wall: Walls) -> list[Piece]:
    return [piece for piece in map(wall.pick, range(ROOF + 1)) if abs(piece.at(1) - piece.at(0)) > COINCIDENT]


def _mirrored(piece: Piece) -> Piece:
    start = np.pi - piece.start - piece.turn
    return piece._replace(origin=-np.conj(piece.origin + piece.step), step=np.conj(piece.step), start=start)


def _mesh(pieces: list[Piece], vector: bool) -> ngsolve.Mesh:
    first, last = pieces[0].at(0), pieces[-1].at(1)
    edges = [_arc(piece) if piece.turn else _segment(piece.at(0), piece.at(1)) for piece in pieces]
    sizes = {
        round(edge.center.y, 9): ARC_ELEMENT[vector] * np.sqrt(piece.axial * min(piece.axial, piece.radial))
        for edge, piece in zip(edges, pieces, strict=True)
        if piece.turn
    }
    face = occ.Face(occ.Wire(edges + [_segment(*ends) for ends in pairwise([last, last.real, first.real, first])]))
    for edge in face.edges:
        middle = edge.center
        distances = {"axis": middle.y, "entry": middle.x - first.real, "exit": last.real - middle.x}
        edge.name = next((name for name, distance in distances.items() if distance < COINCIDENT), "metal")
        edge.maxh = sizes.get(round(middle.y, 9), LARGEST_ELEMENT[vector])
    settings = {"grading": 0.9, "curvaturesafety": 0.1, "segmentsperedge": 0.1, "optsteps2d": 1}
    mesh = ngsolve.Mesh(occ.OCCGeometry(face, dim=2).GenerateMesh(maxh=LARGEST_ELEMENT[vector], **settings))
    mesh.Curve(DEGREE)
    return mesh


def _segment(*ends: complex) -> Any:
    return occ.Segment(*(occ.Pnt(end.real, end.imag, 0) for end in ends))


def _arc(piece: Piece) -> Any:
    """OpenCascade counts an ellipse's angle from its major axis."""
    minor, major = sorted((piece.axial, piece.radial))
    along, offset = ((1, 0), 0.0) if major == piece.axial else ((0, 1), np.pi / 2)
    frame = occ.gp_Ax2d(occ.gp_Pnt2d(piece.origin.real, piece.origin.imag), occ.gp_Dir2d(*along))
    return occ.Ellipse(frame, major, minor).Trim(*sorted(piece.start - offset + np.array([0, piece.turn]))).Edge()


def _scalar_forms(mesh: ngsolve.Mesh) -> list[tuple[Any, Any, Any]]:
    """Stiffness and mass for H_phi = r v, each with its spaces of rows and of columns."""
    space, r = ngsolve.H1(mesh, order=DEGREE), ngsolve.y
    v, v_test = space.TnT()
    curl, curl_test = (r * ngsolve.grad(f) + ngsolve.CF((0, 2 * f)) for f in (v, v_test))
    return [(curl * curl_test, space, space), (r * r * v * v_test, space, space)]


def _vector_forms(mesh: ngsolve.Mesh, order: int) -> list[tuple[Any, Any, Any]]:
    """Stiffness and the three blocks of mass, for the unknowns w and p of `finite_elements.lowest_wavenumbers`."""
    vectors = ngsolve.HCurl(mesh, order=DEGREE - 1, dirichlet="metal")
    scalars = ngsolve.H1(mesh, order=DEGREE, dirichlet="metal")
    (w, w_test), (p, p_test), r = vectors.TnT(), scalars.TnT(), ngsolve.y
    curl, curl_test = ((r * ngsolve.curl(f) - f[0]) / order for f in (w, w_test))
    slope, slope_test = ((r * ngsolve.grad(f) + ngsolve.CF((0, f))) / order for f in (p, p_test))
    return [
        (curl * curl_test + w * w_test, vectors, vectors),
        (r * r / order**2 * w * w_test, vectors, vectors),
        (r / order * w * slope_test, scalars, vectors),
        (slope * slope_test + p * p_test, scalars, scalars),
    ]


def _assemble(density: Any) -> sparse.csr_matrix:
    assembled = ngsolve.BilinearForm((ngsolve.y * density).Compile() * ngsolve.dx, check_unused=False).Assemble().mat
    return sparse.csr_matrix(tuple(map(np.array, assembled.CSR())), shape=(assembled.height, assembled.width))


def _bloch_matrix(density: Any, row_space: Any, column_space: Any) -> AtPhase:
    """A Bloch wave is real on the iris plane, and real times exp(i phase / 2) on the mid plane.

    So the problem is real, on the field's real parts, its imaginary parts, and its size on the mid plane.
    """
    (rows, row_part), (columns, column_part) = _real_unknowns(row_space), _real_unknowns(column_space)
    matrix = _assemble(density)[rows][:, columns].tocoo()
    matrix.data[row_part[matrix.row] + column_part[matrix.col] == 1] = 0  # real parts do not meet imaginary ones
    matrix = matrix.tocsc()
    matrix.eliminate_zeros()
    of_row, of_column = row_part[matrix.indices], np.repeat(column_part, np.diff(matrix.indptr))
    factor_of = np.where(of_row == of_column, 2, np.minimum(of_row, of_column))

    def at(phase: float) -> sparse.csc_matrix:
        factors = np.array([np.cos(phase / 2), np.sin(phase / 2), 1])
        return sparse.csc_matrix((matrix.data * factors[factor_of], matrix.indices, matrix.indptr), matrix.shape)

    return at


def _real_unknowns(space: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each one's degree of freedom, and its part: 0 for real, 1 for imaginary, 2 on the mid plane."""
    planes = (space.GetDofs(space.mesh.Boundaries(name)) for name in ("entry", "exit"))
    free, on_iris, on_mid = (np.array(list(bits)) for bits in (space.FreeDofs(), *planes))
    part, freedom = np.nonzero(free & np.array([~on_mid, ~on_mid & ~on_iris, on_mid]))
    return freedom, part


def _wavenumbers(stiffness: sparse.csc_matrix, masses: list[sparse.csc_matrix], modes: int) -> np.ndarray:
    invert, (mass, *of_scalars) = _factored(stiffness), masses
    if of_scalars:
        to_scalars, to_vectors, invert_scalar_mass = of_scalars[0], of_scalars[0].T, _factored(of_scalars[1])

    def step(field: np.ndarray) -> np.ndarray:
        return invert(
            mass @ field - to_vectors @ invert_scalar_mass(to_scalars @ field) if of_scalars else mass @ field
        )

    start = step(np.random.default_rng(0).standard_normal(mass.shape[0]))
    operator = LinearOperator(mass.shape, step, dtype=float)
    values = eigs(operator, modes, v0=start, ncv=2 * modes + 6, tol=EIGENVALUE_TOLERANCE, return_eigenvectors=False)
    return np.sort(1 / np.sqrt(values.real))


def _factored(matrix: sparse.csc_matrix) -> Callable[[np.ndarray], np.ndarray]:
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve

"""Mathematics that knows no structure. Internal: it may change between releases.

Five structures find their modes as the k^2 at which a symmetric matrix is singular. All five make the nearby poles of
that matrix explicit, so that it is monotonic in k^2 and its inertia counts the modes; all search below a ceiling
(`widening`), and none scans a determinant. They stay apart because their matrices ask for different searches:

    periodic irises   small, with a Bloch phase        roots of the tangent matrix, which are upper bounds
    chains of irises  long, block tridiagonal          block elimination, so that the cost follows the length
    diaphragm         complex once there is loss       all modes at once by subspace iteration; a contour counts them
    ribbed            one cell serves many phases      each band is the fixed point of one small eigenvalue
    slots             a large basis, few resonances    the rest is eliminated once; Newton's method within brackets

A function of one real variable takes `bracketing`, and an analytic one that is not symmetric `complex_roots`.
"""

"""Ruzhentsev's determinant (8), with I harmonics in the main region and K in each groove. With zeta = x Z_0 / Z_1,

    det[delta_ij (1 + delta_j0) l_0 zeta_j / 2
        - 2 sum_tau (eps_0 / eps_tau) sum_k i_tau(i, k) i_tau(j, k) zeta_k^tau / ((1 + delta_k0) Delta l_tau)] = 0.

It has poles. Its roots are those of the rigorous method's matrix, the sum of eps y F F^T, with the grooves' cosines as
the basis and the sums cut at I and K. They are found and counted in that form.
"""

import numpy as np

from modesweep.solvers import Batch, Refinement, Solution
from modesweep.solvers.diaphragm.geometry import Cavity
from modesweep.solvers.diaphragm.rigorous.regions import Region, make_region
from modesweep.solvers.diaphragm.rigorous.solution import FIXED_DIGITS, solve_request
from modesweep.solvers.diaphragm.rigorous.truncation import Request, Truncation


def solve_mode_matching(batch: Batch, refinement: Refinement) -> Solution:
    terms = np.column_stack([np.full(len(batch), batch["main_terms"]), groove_terms(batch)])
    return solve_request(batch, refinement, Request(batch["modes"], FIXED_DIGITS, regions=matching_regions), terms)


def groove_terms(batch: Batch) -> np.ndarray:
    """K of each groove for mode matching, shape (point, groove); the default keeps K/I = width/length."""
    if batch["groove_terms"] is not None:
        return np.broadcast_to(batch["groove_terms"], batch["groove_width"].shape)
    share = batch["groove_width"] / batch["length"][:, None]
    return np.maximum(1, np.floor(batch["main_terms"] * share + 0.5)).astype(int)


def matching_regions(cavity: Cavity, sizes: Truncation) -> list[Region]:
    """The terms of (8): the main region with the overlaps i_tau, and the grooves, which see their own cosines."""
    kappa = np.pi * np.arange(sizes.harmonics[0]) / cavity.span[:, :1, None]
    norm = np.sqrt(np.where(kappa > 0, 2, 1) / cavity.span[:, :1, None])
    blocks, regions = [], []
    for groove, terms in enumerate(sizes.functions, 1):
        width = cavity.span[:, groove, None, None]
        order = np.arange(terms)[:, None]
        centre = kappa * (cavity.start[:, groove - 1, None, None] + width / 2)
        halves = (
            np.cos(centre + sign * np.pi * order / 2) * np.sinc((kappa * width / np.pi + sign * order) / 2)
            for sign in (1, -1)
        )
        blocks.append(norm * sum(halves) / 2)
        own = np.eye(terms) / np.sqrt(np.where(order > 0, 2, 1) * width)
        regions.append(make_region(cavity, sizes, groove, own, None))
    return [make_region(cavity, sizes, 0, np.concatenate(blocks, 1), None), *regions]

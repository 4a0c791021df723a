"""The voltages and currents of the guide modes in a section, given the field on its faces."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.iris.rigorous.guides import ModeSet
from modesweep.solvers.iris.rigorous.sections import Section, node_weights


class SectionField(NamedTuple):
    """Several fields in each section of a stack."""

    k_squared: np.ndarray  # (guide, field)
    on_faces: np.ndarray  # (guide, half, field, function)
    amplitudes: np.ndarray  # (guide, field, pole)


class ModalField(NamedTuple):
    """At a face; shapes (guide, half, field, mode). The current is admittance times voltage, but finite on a pole."""

    modes: ModeSet
    voltage: np.ndarray
    current: np.ndarray


def modal_fields(section: Section, field: SectionField, ceiling: np.ndarray) -> Iterator[ModalField]:
    """One for each of the section's mode sets."""
    weights = node_weights(field.k_squared, ceiling[:, None], section.blocks.shape[2])[0][:, None]
    poles = section.poles
    for number, (modes, admittances) in enumerate(zip(section.modes, section.admittances, strict=True)):
        voltage = modal_voltages(modes, field)
        current = (weights @ admittances) * voltage
        own = poles.mode_set == number
        guide, pole = np.nonzero(own)
        scale = poles.strength[own] / np.sqrt(modes.weight[guide, poles.mode[own]])
        where = (guide, poles.odd[own], poles.mode[own])
        np.add.at(current.swapaxes(2, 3), where, scale[:, None] * field.amplitudes[guide, :, pole])
        yield ModalField(modes, voltage, current)


def modal_voltages(modes: ModeSet, field: SectionField) -> np.ndarray:
    return field.on_faces[..., modes.rows] @ modes.projections.swapaxes(1, 2)[:, None]

from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import mu_0, speed_of_light

import modesweep
from modesweep.solvers.ribbed.paper import static_matrix
from modesweep.solvers.slots import Groove, Resonator, SlotSystem, forced_oscillation, free_oscillations

C, H, B, L, A, D = 0.03464, 0.015, 0.06, 0.03, 3e-4, 6e-4
BOXES = {"cavity_length": C, "cavity_height": H, "cavity_depth": B, "slot_length": L, "slot_width": A}
K0 = np.hypot(np.pi / B, np.pi / C)
F0 = K0 * speed_of_light / (2 * np.pi)


def mode_on_slot(z):
    return 2 * np.pi / (B * K0 * np.sqrt(B * C * H)) * np.cos(np.pi * (z - L / 2) / C)


CAVITY = Resonator(np.log(L / A), [F0], [mode_on_slot])
THICK_WALL = SlotSystem(
    L, A * D, np.pi * D / (6 * A) * np.array([[2, -1], [-1, 2]]), [CAVITY, CAVITY], range(1, 200, 2)
)


def test_two_slots_give_the_narrow_slot_modes():
    expected = modesweep.solve("slot_cavities", **BOXES, wall_thickness=D, modes=3, method="narrow_slot").frequency
    np.testing.assert_allclose(free_oscillations(THICK_WALL, 3) - F0, expected - F0, rtol=2e-3)
    np.testing.assert_allclose(free_oscillations(THICK_WALL, 3), expected, rtol=1e-8)


@pytest.mark.parametrize(("frequency", "loss"), [(4.8e9, 1e-3), (5.5e9, 0), (F0, 0)])
def test_two_driven_slots_give_the_narrow_slot_response(frequency, loss):
    drive = {"drive_frequency": frequency, "loss_tangent": loss, "probe_distance": 0.02}
    expected = modesweep.solve("slot_response", **BOXES, wall_thickness=D, **drive, method="narrow_slot")
    along_post = np.sqrt(4 * H / (B * C)) * np.sin(np.pi * 0.02 / B)
    result = forced_oscillation(THICK_WALL, frequency, currents={0: [along_post]}, loss_tangent=loss)
    omega = 2 * np.pi * frequency
    field = 1j * omega * mu_0 * K0 * result.amplitudes[1][0] / ((omega / speed_of_light) ** 2 * (1 + 1j * loss))
    # Cavity 2 mirrors cavity 1, so with the same H_z on the slot its mode has the opposite E.
    assert field * along_post == pytest.approx(expected.transfer_impedance.item(), rel=1e-6)


def test_an_impressed_field_drives_as_the_current_that_makes_it():
    square = (2 * np.pi * 4.8e9 / speed_of_light) ** 2
    by_current = forced_oscillation(THICK_WALL, 4.8e9, currents={0: [1]})
    by_field = forced_oscillation(THICK_WALL, 4.8e9, impressed={0: lambda z: -mode_on_slot(z) * K0 / (K0**2 - square)})
    np.testing.assert_allclose(by_field.voltages, by_current.voltages, rtol=1e-8)


def test_voltage_of_one_slot_in_a_uniform_field():
    system = SlotSystem(L, 1e-4, [[4.0]], [None], [1, 2])
    k = 2 * np.pi * 3e9 / speed_of_light
    first = 1j * np.pi * k * mu_0 * speed_of_light * (4 / np.pi) / (4 * (k**2 - (np.pi / L) ** 2) - np.pi / 1e-4)
    voltages = forced_oscillation(system, 3e9, impressed={0: lambda z: 1.0}).voltages
    np.testing.assert_allclose(voltages, [[first, 0]], atol=1e-12 * abs(first))


@pytest.mark.parametrize("phase", [0, 0.7, np.pi])
def test_three_slots_give_the_ribbed_guides_narrow_slot_bands(phase):
    width, height, period, slot, mouth, depth = 0.1, 0.02, 0.016, 0.001, 0.002, 0.08
    cell = {"height": height, "period": period, "slot_width": slot, "groove_width": mouth, "groove_depth": depth}
    bands = modesweep.solve(
        "ribbed_waveguide", width=width, **cell, slot_position=0.4, phase_advance=phase, modes=3, method="narrow_slot"
    )
    static = static_matrix(period / height, slot / height, 0.4, mouth / height)
    chain = [[1, 0], [-np.exp(1j * phase), 0], [0, 1]]
    system = SlotSystem(width, height * period, static, [None, None, Groove(mouth, depth)], [1], chain)
    assert bands.frequency.notnull().all()
    np.testing.assert_allclose(free_oscillations(system, 3), bands.frequency, rtol=1e-10)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: replace(THICK_WALL, length=0), "length"),
        (lambda: replace(THICK_WALL, static_matrix=[[1, 2], [0, 1]]), "symmetric"),
        (lambda: replace(THICK_WALL, static_matrix=[[-9, 0], [0, 1]]), "positive definite"),
        (lambda: replace(THICK_WALL, outside=[CAVITY]), "1 by 1"),
        (lambda: replace(THICK_WALL, outside=[CAVITY, 3]), "outside"),
        (lambda: replace(THICK_WALL, harmonics=[1, 1]), "harmonics"),
        (lambda: replace(THICK_WALL, harmonics=[]), "harmonics"),
        (lambda: replace(THICK_WALL, pattern=[[1, 1], [1, 1]]), "pattern"),
        (lambda: replace(THICK_WALL, outside=[Groove(A, L)] * 2, pattern=[[1], [1]]), "Groove"),
        (lambda: Resonator(1, [F0], []), "profiles"),
        (lambda: Groove(A, -1), "depth"),
        (lambda: free_oscillations(THICK_WALL, 0), "modes"),
        (lambda: free_oscillations(replace(THICK_WALL, harmonics=[1]), 5), "at most 4"),
        (lambda: forced_oscillation(THICK_WALL, -1), "frequency"),
        (lambda: forced_oscillation(THICK_WALL, F0, currents={2: [1]}), "keyed by slots"),
        (lambda: forced_oscillation(THICK_WALL, F0, currents={0: [1, 2]}), "each mode"),
    ],
)
def test_invalid_input(call, named):
    with pytest.raises(ValueError, match=named):
        call()

"""The picture of received symbols shows each user in the regions of its own problem."""

import numpy as np
import pytest

import cicore
from cicore.experiments import regions
from verification.plugins.extras import needs


@pytest.mark.parametrize("strict", [False, True])
def test_each_order_has_a_panel_of_its_own_users_with_wedges_or_with_rays(tmp_path, monkeypatch, strict):
    drawn, order, link = [], (4, 2, 4), cicore.rayleigh(3, 3, seed=0)
    monkeypatch.setattr(needs("matplotlib.figure").Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    frame = cicore.random_symbols(order, (6, 3), seed=1)
    solution = cicore.solve(cicore.CISinrMax(link, frame, order=order, budget=9.0, block=True, strict=strict))
    regions.draw(tmp_path / "regions.png", {"CI": solution}, frame, order)
    heard = solution.x @ link.H / np.sqrt(solution.value)
    for axes, (points, users) in zip(drawn[0].axes, [(2, [1]), (4, [0, 2])], strict=True):
        shown = {each.get_label(): each for each in axes.collections}
        assert [label for label in shown if label.startswith("user")] == [f"user {i}" for i in users]
        assert len(shown["constructive region"].get_paths()) == (0 if strict else points)
        for i in users:
            np.testing.assert_allclose(np.asarray(shown[f"user {i}"].get_offsets()) @ [1, 1j], heard[:, i], atol=1e-9)

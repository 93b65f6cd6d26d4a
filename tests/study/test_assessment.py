"""The sections that assess a structure."""

import pytest

import uqdura as uq

STUDY = """
seed = 0
times = [30, 100]
model = { name = "fib-carbonation", case = "K1" }
cover = { life = 100, samples = 4096 }
experiments = { reducible = "declared", samples = 1024 }
extent = { surface = [4, 2], readings = "covers.csv", error = 2, ages = [55], samples = 500 }
"""


def test_a_survey_reaches_the_extent_and_the_cover_and_its_saved_posterior_gives_the_same(tmp_path):
    (tmp_path / "covers.csv").write_text("x (m),y (m),Cover (cm)\n0.5,0.5,1.9\n2,1.5,2.2\n3.5,0.5,1.7\n")
    found = []
    for name, section in (
        ("a", 'readings.cover = "covers.csv", samples = 2000'),
        ("b", 'posterior = "a/posterior.uqp"'),
    ):
        (tmp_path / "study.toml").write_text(f"{STUDY}update = {{ {section} }}")
        found.append(uq.run_study(tmp_path / "study.toml", out=tmp_path / name, store=False).results[""])
    direct = uq.update(
        uq.models.get("fib-carbonation"),
        found[0]["update"].prior,
        readings={"cover": [19, 22, 17]},
        samples=2000,
        seed=0,
    )
    for results in found:
        assert results["update"].means()["cover"] == pytest.approx(direct.means()["cover"])
        assert results["required-updated"].inputs["cover"].std == pytest.approx(direct.inputs["cover"].std, rel=1e-3)
        assert results["extent"].mean.equals(found[0]["extent"].mean)
        assert "experiments-updated" in results


def test_a_file_of_the_cores_positions_puts_the_damage_at_the_deep_one(tmp_path):
    (tmp_path / "where.csv").write_text("core,x,y\n1,0.25,0.25\n2,7.75,0.25\n")
    (tmp_path / "study.toml").write_text("""
        seed = 0
        times = [100]
        model = { name = "fib-carbonation", case = "K1" }
        update = { data = { core = [1, 2], time = [30, 30], depth = [7, 20] }, error = 1, samples = 2000 }
        extent = { surface = [8, 0.5], readings = "where.csv", samples = 400 }
    """)
    found = uq.run_study(tmp_path / "study.toml", out=tmp_path, store=False).results[""]["extent"].map.values.ravel()
    assert found[0] < 0.15 < 0.4 < found[-1]

from amssjax.evaluation.reports.tables import as_text


def test_several_models_stand_side_by_side_beside_the_floor(run, scripted, make_track, make_stems):
    def model(name, error, **details):
        return scripted(lambda triple: triple.target * (1 + error), name, **details)

    seeds = [model("a", 0.1, recipe="x", seed=0), model("b", 0.01, recipe="x", seed=1)]
    tracks = [make_track("a", make_stems(sources=("vocals", "drums")))]
    report = run([*seeds, model("c", 0.001)], tracks, ["mute"])
    sdr, mfcc = (block.splitlines() for block in as_text(report).split("\n\n")[-2:])
    assert sdr[0].split() == ["SDR", "nothing", "gain", "filter", "a", "(2", "seeds)", "c"]
    assert mfcc[0].split()[:3] == ["MFCC", "nothing", "a"]
    for line, row in zip(sdr[1:], report["rows"], strict=True):
        floors = [f"{row[field]:z.2f}" for field in ("sdr_do_nothing", "sdr_fixed_gain", "sdr_fixed_filter")]
        assert line.split() == [*row["description"].split(), *floors, "30.00", "±", "14.14", "60.00"]

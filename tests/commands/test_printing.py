"""What the commands print claims Hz only where the size of one action potential was found."""

from fcam.schemas.batches import NeuronSummary
from fcam_cli.pipeline.printing import print_neurons
from fcam_engine.results import GroupRate, Interval, Notice


def neuron(counts, *rates_hz):
    jumps = Interval(9, 9, 9)
    rates = [
        GroupRate(
            *(f"stimulus {n}", 10, 90, jumps, jumps, jumps),
            spike_rate_hz=Interval(rate, rate / 2, rate * 2) if counts else None,
            observed_s=10 if counts else None,
        )
        for n, rate in enumerate(rates_hz)
    ]
    return NeuronSummary(
        name="a", job_id="a", status="succeeded", error=None, counts=counts, rates=rates
    )


def printed(capsys, *neurons):
    print_neurons(neurons)
    return " ".join(capsys.readouterr().out.split())


def test_one_neuron(capsys):
    assert "stimulus 1 10 3.000 1.500 to 6.000" in printed(capsys, neuron("resolved", 1, 3))
    relative = printed(capsys, neuron("relative", 1, 3))
    assert "stimulus 1 10 1.500" in relative and "Hz" not in relative


def test_a_median_in_hz_is_of_the_resolved_neurons_alone(capsys):
    resolved, relative = neuron("resolved", 1, 3), neuron("relative", 100, 300)
    most = printed(capsys, resolved, resolved, relative)
    assert "stimulus 1 3.000" in most and "leaves out 1 neuron" in most
    few = printed(capsys, resolved, relative, neuron("relative", 0, 0))
    assert "stimulus 1 1.500" in few and "Hz" not in few
    assert printed(capsys, neuron("relative", 2), neuron("relative", 3)) == ""


def test_frames_with_a_jump_are_not_passed_off_as_a_firing_rate(capsys):
    assert printed(capsys, neuron(None, 1, 3), neuron(None, 1, 3)) == ""


def test_the_guessed_rates_of_a_cell_below_detection_are_in_no_table(capsys):
    warnings = [Notice("below_detection", "It may fire unseen.")]
    unseen = neuron("relative", 1, 99).model_copy(update={"warnings": warnings})
    assert "stimulus" not in printed(capsys, unseen)
    both = printed(capsys, unseen, unseen, neuron("resolved", 1, 3))
    assert "stimulus 1 10 3.000" in both and "2 neurons below detection" in both

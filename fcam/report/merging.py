"""One paragraph for many neurons, whose sentences differ only in their numbers."""

import re
from collections.abc import Iterable
from itertools import zip_longest

# Not the digits within a name or a version, such as sigma2 or 0.1.0.
NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)(?!\w|\.\d)")


def merged(sentences_by_neuron: Iterable[list[list[str]]]) -> list[str]:
    """Each neuron gives its sentences in sections. A number that varies becomes a range, and a
    sentence that holds for some neurons only says for how many."""
    n_neurons = 0
    found: dict[tuple[int, tuple[str, ...]], list[list[str]]] = {}
    for sections in sentences_by_neuron:
        n_neurons += 1
        for position, sentences in enumerate(sections):
            for sentence in sentences:
                pieces = NUMBER.split(sentence)
                found.setdefault((position, tuple(pieces[::2])), []).append(pieces[1::2])
    in_order = sorted(found.items(), key=lambda item: item[0][0])
    paragraph = [_sentence(words, numbers, n_neurons) for (_, words), numbers in in_order]
    if n_neurons > 1:
        paragraph.append(
            f"Each of the {n_neurons:,} neurons had its own fit; brackets give ranges over them."
        )
    return paragraph


def merged_values(values: Iterable[str]) -> str:
    """One entry of a table for all neurons."""
    found: dict[tuple[str, ...], list[list[str]]] = {}
    for pieces in map(NUMBER.split, values):
        found.setdefault(tuple(pieces[::2]), []).append(pieces[1::2])
    return "; ".join(_with_spans(words, numbers) for words, numbers in found.items())


def _with_spans(words: tuple[str, ...], numbers_by_neuron: list[list[str]]) -> str:
    spans = map(_span, zip(*numbers_by_neuron, strict=True))
    return "".join(word + span for word, span in zip_longest(words, spans, fillvalue=""))


def _sentence(words: tuple[str, ...], numbers_by_neuron: list[list[str]], n_neurons: int) -> str:
    sentence = _with_spans(words, numbers_by_neuron)
    if len(numbers_by_neuron) >= n_neurons:
        return sentence
    return f"{sentence.removesuffix('.')} ({len(numbers_by_neuron):,} of {n_neurons:,} neurons)."


def _span(numbers: tuple[str, ...]) -> str:
    ordered = sorted(numbers, key=lambda number: float(number.replace(",", "")))
    return ordered[0] if ordered[0] == ordered[-1] else f"[{ordered[0]} to {ordered[-1]}]"

"""A plain writer of WebGraph's BV format, with bits as a string."""

import itertools


def unary(value, k=0):
    return "0" * value + "1"


def gamma(value, k=0):
    digits = bin(value + 1)[3:]
    return unary(len(digits)) + digits


def delta(value, k=0):
    digits = bin(value + 1)[3:]
    return gamma(len(digits)) + digits


def minimal(value, bound):
    length = bound.bit_length() - 1
    short = 2 ** (length + 1) - bound
    value, length = (value, length) if value < short else (value + short, length + 1)
    return f"{value:0{length}b}" if length else ""


def zeta(value, k):
    height = ((value + 1).bit_length() - 1) // k
    least = 2 ** (height * k)
    return unary(height) + minimal(value + 1 - least, least * 2**k - least)


def golomb(value, k):
    return unary(value // k) + minimal(value % k, k)


def nibble(value, k=0):
    digits = [f"{int(digit):03b}" for digit in f"{value:o}"]
    return "".join("0" + digit for digit in digits[:-1]) + "1" + digits[-1]


def natural(signed):
    return 2 * signed if signed >= 0 else -2 * signed - 1


def _runs(model, targets):
    """The lengths of the runs to copy and to skip, in turn; the last is implied."""
    runs = [len(list(run)) for _, run in itertools.groupby(model, targets.__contains__)]
    return ([0] * (model[0] not in targets) + runs)[:-1]


def _intervals(targets, least):
    runs = itertools.groupby(enumerate(targets), lambda pair: pair[1] - pair[0])
    runs = [[target for _, target in run] for _, run in runs]
    return [run for run in runs if len(run) >= least]


def _list_bits(vertex, lists, window, least, k, code):
    targets = lists[vertex]
    bits = code["OUTDEGREES"](len(targets))
    if targets and window:
        backs = range(1, min(window, vertex) + 1)
        shared = {back: len(set(targets) & set(lists[vertex - back])) for back in backs}
        back = max(shared, key=shared.get) if any(shared.values()) else 0
        bits += code["REFERENCES"](back)
        if back:
            runs = _runs(lists[vertex - back], targets)
            bits += code["BLOCK_COUNT"](len(runs))
            bits += "".join(code["BLOCKS"](run - (i > 0)) for i, run in enumerate(runs))
            targets = [target for target in targets if target not in lists[vertex - back]]
    if targets and least:
        intervals, end = _intervals(targets, least), None
        bits += gamma(len(intervals))
        for run in intervals:
            bits += gamma(natural(run[0] - vertex) if end is None else run[0] - end - 2)
            bits, end = bits + gamma(len(run) - least), run[-1]
        targets = [target for target in targets if not any(target in run for run in intervals)]
    gaps = [natural(target - vertex) for target in targets[:1]]
    gaps += [after - before - 1 for before, after in itertools.pairwise(targets)]
    return bits + "".join(code["RESIDUALS"](gap, k) for gap in gaps)


def write_bv(stem, arcs, window=7, least=4, k=3, **flags):
    """`flags` are such as RESIDUALS=delta. Returns the `.graph`'s path."""
    count = 1 + max(map(max, arcs))
    lists = [sorted({dst for src, dst in arcs if src == vertex}) for vertex in range(count)]
    usual = {"OUTDEGREES": gamma, "REFERENCES": unary, "BLOCK_COUNT": gamma, "BLOCKS": gamma}
    code = usual | {"RESIDUALS": zeta} | flags
    bits = "".join(_list_bits(vertex, lists, window, least, k, code) for vertex in range(count))
    bits += "0" * (-len(bits) % 8)
    stem.with_suffix(".graph").write_bytes(int(bits, 2).to_bytes(len(bits) // 8, "big"))
    named = " | ".join(f"{part}_{how.__name__.upper()}" for part, how in flags.items())
    stem.with_suffix(".properties").write_text(
        f"#BVGraph properties\ngraphclass=it.unimi.dsi.webgraph.BVGraph\nversion=0\nnodes={count}\n"
        f"arcs={sum(map(len, lists))}\nwindowsize={window}\nminintervallength={least}\nzetak={k}\n"
        f"compressionflags={named}\n"
    )
    return stem.with_suffix(".graph")

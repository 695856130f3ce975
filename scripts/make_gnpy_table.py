"""Makes the table behind `--optics estimate`. It needs the `gnpy` extra, and takes under a minute.

python scripts/make_gnpy_table.py > backhoe_wdm/physics/estimate_table.py
"""

import textwrap

from backhoe_wdm.physics.gnpy import LineSimulator, gnpy_version, plain_line

STEP_KM = 0.5
LONGEST_SPAN_KM = 149.999  # GNPy splits a fibre of 150 km
MANY = 5


def column(name: str, meaning: str, figures: list[float]) -> str:
    rows = textwrap.fill(" ".join(f"{db:.3f}," for db in figures), 120, initial_indent="    ", subsequent_indent="    ")
    return f"# {meaning}\n{name} = (\n{rows}\n)  # fmt: skip\n"


def main() -> None:
    gnpy = LineSimulator()
    lengths = [min(n * STEP_KM, LONGEST_SPAN_KM) for n in range(round(LONGEST_SPAN_KM / STEP_KM) + 1)]
    print(f'"""Line GSNR by span length, from GNPy {gnpy_version()}. Written by scripts/make_gnpy_table.py."""\n')
    print(f"STEP_KM = {STEP_KM}\nMANY = {MANY}\n")
    one = [gnpy.gsnr_db(plain_line(km)) for km in lengths]
    print(column("ONE_SPAN_DB", "A link of one span, of 0, STEP_KM, 2 * STEP_KM, ... km.", one))
    many = [gnpy.gsnr_db(plain_line(*[km] * MANY)) for km in lengths]
    print(column("MANY_SPANS_DB", "A link of MANY such spans.", many), end="")


if __name__ == "__main__":
    main()

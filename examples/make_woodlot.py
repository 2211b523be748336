"""Print woodlot.csv: a generated prism cruise of a hardwood woodlot, in logs and sticks."""

import random
import sys

SPECIES = {"RO": 4, "WO": 2, "HM": 3, "ASP": 2}  # the crew's codes, and how common each is


def main():
    draw = random.Random(7)
    sys.stdout.write("plot,baf_ft2_ac,species,dbh_in,product,logs,sticks\n")
    for plot in range(1, 25):
        for _ in range(draw.randint(6, 13)):
            (species,) = draw.choices(list(SPECIES), list(SPECIES.values()))
            dbh = round(draw.triangular(6, 15, 9) if species == "ASP" else draw.triangular(6, 28, 15))
            if dbh >= 12 and species != "ASP" and draw.random() < 0.85:
                logs = max(1, round(2 * (dbh / 9 + draw.uniform(-0.7, 0.7))) / 2)
                sys.stdout.write(f"{plot},10,{species},{dbh},saw,{logs:g},\n")
            else:
                sticks = min(7, max(1, round(dbh / 2.8 + draw.uniform(-1, 1))))
                sys.stdout.write(f"{plot},10,{species},{dbh},pulp,,{sticks}\n")


if __name__ == "__main__":
    main()

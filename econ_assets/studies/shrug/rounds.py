"""India's census rounds, and the codes that each gives to the states."""

from dataclasses import dataclass

POPULATION_CENSUSES = {"pc91": 1991, "pc01": 2001, "pc11": 2011}
ECONOMIC_CENSUSES = {"ec90": 1990, "ec98": 1998, "ec05": 2005, "ec13": 2013}
ROUNDS = POPULATION_CENSUSES | ECONOMIC_CENSUSES
LIGHT_YEARS = range(1994, 2014)

# A shrid's sector code. The third, 3, is a shrid with both towns and villages.
TOWN, VILLAGE = 1, 2


@dataclass(frozen=True)
class State:
    """A state as the paper spells it, with its code since 2001 and its codes in 1991 and 1998.

    A state formed in 2000 has the 1991 code of the one it left.
    """

    name: str
    code: str
    code_1991: str
    own_code_1998: str | None = None

    def code_in(self, census: str) -> str:
        if census == "ec98":
            return self.own_code_1998 or self.code_1991
        return self.code_1991 if ROUNDS[census] < 2000 else self.code

    def existed_in(self, census: str) -> bool:
        return self.own_code_1998 is None or ROUNDS[census] >= 1998


STATES = (
    State("Andaman Nicobar Islands", "35", "27"),
    State("Andhra Pradesh", "28", "02"),
    State("Arunachal Pradesh", "12", "03"),
    State("Assam", "18", "04"),
    State("Bihar", "10", "05"),
    State("Chandigarh", "04", "28"),
    State("Chhattisgarh", "22", "13", "35"),
    State("Dadra Nagar Haveli", "26", "29"),
    State("Daman and Diu", "25", "30"),
    State("Goa", "30", "06"),
    State("Gujarat", "24", "07"),
    State("Haryana", "06", "08"),
    State("Himachal Pradesh", "02", "09"),
    State("Jammu Kashmir", "01", "10"),
    State("Jharkhand", "20", "05", "34"),
    State("Karnataka", "29", "11"),
    State("Kerala", "32", "12"),
    State("Lakshadweep", "31", "32"),
    State("Madhya Pradesh", "23", "13"),
    State("Maharashtra", "27", "14"),
    State("Manipur", "14", "15"),
    State("Meghalaya", "17", "16"),
    State("Mizoram", "15", "17"),
    State("Nagaland", "13", "18"),
    State("NCT of Delhi", "07", "31"),
    State("Odisha", "21", "19"),
    State("Puducherry", "34", "33"),
    State("Punjab", "03", "20"),
    State("Rajasthan", "08", "21"),
    State("Sikkim", "11", "22"),
    State("Tamil Nadu", "33", "23"),
    State("Tripura", "16", "24"),
    State("Uttarakhand", "05", "25", "36"),
    State("Uttar Pradesh", "09", "25"),
    State("West Bengal", "19", "26"),
)


def state_names(census: str) -> dict[str, str]:
    """The name of each state code of a round."""
    names = {state.code_in(census): state.name for state in STATES if state.existed_in(census)}
    # The 2013 round was published after Telangana left, and codes the two halves apart.
    return names | dict.fromkeys(["36", "37"], "Andhra Pradesh") if census == "ec13" else names
